/* An intrusive, circular, doubly linked list. */
#pragma once

#include "common/base/util.h"

struct list {
    struct list *next, *prev;
};

static inline void list_init(struct list *head)
{
    head->next = head->prev = head;
}

static inline bool list_is_empty(const struct list *head)
{
    return head->next == head;
}

static inline void list_append(struct list *head, struct list *item)
{
    *item = (struct list){ .next = head, .prev = head->prev };
    head->prev->next = item;
    head->prev = item;
}

static inline void list_remove(struct list *item)
{
    item->prev->next = item->next;
    item->next->prev = item->prev;
}

static inline void *list_item(const struct list *head, struct list *link, size_t offset)
{
    return link == head ? NULL : (char *)link - offset;
}

#define list_first(head, type, member)                                                             \
    ((type *)list_item(head, (head)->next, offsetof(type, member)))
#define list_after(head, item, type, member)                                                       \
    ((type *)list_item(head, (item)->member.next, offsetof(type, member)))

#define list_for_each(item, head, type, member)                                                    \
    for (type *item = list_first(head, type, member); item;                                        \
         item = list_after(head, item, type, member))

/* The body may remove the current item, but no other. */
#define list_for_each_safe(item, head, type, member)                                               \
    for (type *item = list_first(head, type, member), *item##_next;                                \
         item && (item##_next = list_after(head, item, type, member), true); item = item##_next)
