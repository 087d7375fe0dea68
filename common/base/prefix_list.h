/* A short set of prefixes, in the order in which they were added. */
#pragma once

#include "common/base/addr.h"

#define MAX_LISTED_PREFIXES CAPACITY(64, 2)

struct prefix_list {
    struct prefix items[MAX_LISTED_PREFIXES];
    size_t count;
};

bool prefix_list_has(const struct prefix_list *list, const struct prefix *prefix);
bool prefix_lists_differ(const struct prefix_list *a, const struct prefix_list *b);
bool prefix_list_has_family(const struct prefix_list *list, enum family family);
/* Returns false if the list is full. */
bool prefix_list_add(struct prefix_list *list, const struct prefix *prefix);
/* Returns the first prefix in the list that covers `prefix`, or NULL. */
const struct prefix *prefix_list_find(const struct prefix_list *list, const struct prefix *prefix);
const struct prefix *prefix_list_match(const struct prefix_list *list, const struct addr *addr);
bool prefix_list_contains(const struct prefix_list *list, const struct addr *addr);
