#include "common/node/history.h"

#include "common/base/text.h"
#include "common/node/node.h"

/* A link that breaks again within this time is flapping. */
#define FLAP_US SECONDS(600)
/* Routes that change within this time of a break are its consequences. */
#define CONSEQUENCES_US SECONDS(60)
/* A link often returns in one direction first, which makes it seem up for an instant. */
#define HALF_RETURN_US MILLISECONDS(100)
#define HOUR_US SECONDS(3600)
#define DAY_US (24 * HOUR_US)

#define for_each_recent(item, history)                                                             \
    for (struct history_entry *item = older_than(history, &(history)->recent); item;               \
         item = older_than(history, &item->recent_link))

/* Goes back from the latest entry, which is the one most often wanted. */
static struct history_entry *older_than(const struct history *history, const struct list *link)
{
    return list_item(&history->recent, link->prev, offsetof(struct history_entry, recent_link));
}

static bool is_about_routes(const struct history_entry *entry)
{
    return entry->subject.kind == HISTORY_NEW_ROUTES ||
           entry->subject.kind == HISTORY_CHANGED_ROUTES;
}

static uint64_t age_us(const struct history *history, const struct history_entry *entry)
{
    return node_now_us(history->node) - entry->last_us;
}

static void close_entry(struct history_entry *entry)
{
    idset_clear(&entry->changed);
    idset_clear(&entry->lost);
    if (entry->is_recent)
        list_remove(&entry->recent_link);
    entry->is_recent = false;
}

static void close_old_entries(struct timer *timer)
{
    struct history *history = container_of(timer, struct history, timer);

    list_for_each_safe(entry, &history->recent, struct history_entry, recent_link) {
        if (age_us(history, entry) >= (is_about_routes(entry) ? CONSEQUENCES_US : FLAP_US))
            close_entry(entry);
    }
    if (!list_is_empty(&history->recent))
        timer_in(timer, FLAP_US);
}

static void remove_entry(struct history *history, struct history_entry *entry)
{
    close_entry(entry);
    history->count--;
    history->count_of_routes -= is_about_routes(entry);
    list_remove(&entry->link);
    dvmesh_free(entry);
}

/* News of routes can be endless in a large mesh, so it may not crowd out our own links. */
static struct history_entry *choose_victim(const struct history *history)
{
    const bool takes_routes = history->count_of_routes > HISTORY_ENTRIES / 2;

    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot see that list_remove() unlinks. */
    list_for_each(entry, &history->entries, struct history_entry, link) {
        if (age_us(history, entry) > DAY_US ||
            (entry->subject.kind != HISTORY_SUMMARY && is_about_routes(entry) == takes_routes))
            return entry;
    }
    return list_first(&history->entries, struct history_entry, link);
}

static struct history_entry *find_summary(const struct history *history, uint64_t at_us)
{
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): as above. */
    list_for_each(entry, &history->entries, struct history_entry, link) {
        if (entry->subject.kind == HISTORY_SUMMARY && entry->first_us / HOUR_US == at_us / HOUR_US)
            return entry;
    }
    return NULL;
}

/* Adds the entry to the summary of its hour. If there is none, it becomes that summary. */
static void summarise(struct history *history, struct history_entry *entry)
{
    struct history_entry *summary = find_summary(history, entry->first_us);

    if (summary) {
        summary->count += entry->count;
        summary->last_us = MAX(summary->last_us, entry->last_us);
        remove_entry(history, entry);
        return;
    }
    close_entry(entry);
    history->count_of_routes -= is_about_routes(entry);
    *entry = (struct history_entry){ entry->link,
                                     .subject.kind = HISTORY_SUMMARY,
                                     .event = "summarised",
                                     .cause = "there was no room to keep each of them",
                                     .first_us = entry->first_us,
                                     .last_us = entry->last_us,
                                     .count = entry->count };
}

static void make_room(struct history *history)
{
    while (history->count >= HISTORY_ENTRIES) {
        struct history_entry *victim = choose_victim(history);
        if (age_us(history, victim) > DAY_US || victim->subject.kind == HISTORY_SUMMARY)
            remove_entry(history, victim);
        else
            summarise(history, victim);
    }
}

static void touch(struct history *history, struct history_entry *entry)
{
    if (entry->is_recent)
        list_remove(&entry->recent_link);
    list_append(&history->recent, &entry->recent_link);
    entry->is_recent = true;
    entry->last_us = node_now_us(history->node);
    timer_within(&history->timer, FLAP_US);
}

static struct history_entry *add(struct history *history, const struct history_subject *subject,
                                 const char *event, const char *cause)
{
    if (!history->node->host->keeps_history || history->node->phase != NODE_RUNNING)
        return NULL;

    struct history_entry *entry = dvmesh_alloc(sizeof *entry);
    if (!entry) {
        node_lacked_memory(history->node, "an entry of the history");
        return NULL;
    }
    make_room(history);
    *entry = (struct history_entry){
        .subject = *subject, .event = event, .first_us = node_now_us(history->node), .count = 1
    };
    text_copy(entry->cause, sizeof entry->cause, cause);
    list_append(&history->entries, &entry->link);
    history->count++;
    history->count_of_routes += is_about_routes(entry);
    touch(history, entry);
    return entry;
}

static struct history_entry *find(const struct history *history,
                                  const struct history_subject *subject, uint64_t within_us)
{
    for_each_recent(entry, history) {
        if (entry->subject.kind == subject->kind &&
            strcmp(entry->subject.iface, subject->iface) == 0 &&
            (addr_equal(&entry->subject.addr, &subject->addr) ||
             (addr_is_set(&subject->addr) &&
              addr_equal(&entry->subject.ipv4_next_hop, &subject->addr))))
            return age_us(history, entry) < within_us ? entry : NULL;
    }
    return NULL;
}

void history_note(struct history *history, const char *event, const char *cause)
{
    const struct history_subject subject = { HISTORY_NODE };
    struct history_entry *last = find(history, &subject, FLAP_US);

    if (!last || last->event != event || strcmp(last->cause, cause) != 0) {
        add(history, &subject, event, cause);
        return;
    }
    last->count++;
    touch(history, last);
}

static struct history_entry *find_iface(const struct history *history,
                                        const struct history_subject *on_it)
{
    struct history_subject subject = *on_it;

    subject.kind = HISTORY_IFACE;
    subject.addr = (struct addr){ 0 };
    return find(history, &subject, CONSEQUENCES_US);
}

/* A neighbour that goes or returns with its interface is a part of that entry. */
static bool join_iface(struct history *history, const struct history_subject *subject, bool is_down)
{
    struct history_entry *iface =
        subject->kind == HISTORY_NEIGHBOUR ? find_iface(history, subject) : NULL;

    if (!iface || !iface->is_break || iface->is_down != is_down)
        return false;
    for (struct addr *at = iface->neighbours; at < iface->neighbours + HISTORY_NEIGHBOURS; at++) {
        if (!addr_is_set(at) || addr_equal(at, &subject->addr)) {
            *at = subject->addr;
            break;
        }
    }
    return true;
}

void history_note_down(struct history *history, const struct history_subject *subject,
                       const char *cause)
{
    struct history_entry *entry = find(history, subject, FLAP_US);

    if (join_iface(history, subject, true) || (entry && entry->is_down))
        return;
    if (entry && entry->is_break) {
        entry->count += age_us(history, entry) >= HALF_RETURN_US;
        entry->subject = *subject;
        text_copy(entry->cause, sizeof entry->cause, cause);
        touch(history, entry);
    } else if (!(entry = add(history, subject, "down", cause))) {
        return;
    }
    entry->is_break = entry->is_down = true;
    entry->down_since_us = entry->last_us;
}

void history_note_up(struct history *history, const struct history_subject *subject,
                     const char *cause)
{
    struct history_entry *entry = find(history, subject, FLAP_US);

    if (entry && entry->is_down) {
        touch(history, entry);
        entry->is_down = false;
        entry->down_us += entry->last_us - entry->down_since_us;
    } else if (!entry && cause && !join_iface(history, subject, false)) {
        add(history, subject, "up", cause);
    }
}

static bool explains(const struct history_entry *entry, bool is_loss)
{
    return entry && entry->is_down == is_loss;
}

struct history_entry *history_find_link(struct history *history,
                                        const struct history_subject *subject, bool for_loss)
{
    struct history_entry *iface = find_iface(history, subject),
                         *link = find(history, subject, CONSEQUENCES_US);

    if (explains(link, for_loss))
        return link;
    return explains(iface, for_loss) && iface->is_break ? iface : NULL;
}

struct history_entry *history_find_loss(struct history *history, const struct dest *dest)
{
    for_each_recent(entry, history) {
        if (age_us(history, entry) >= CONSEQUENCES_US)
            break;
        if (entry->lost.count && idset_has(&entry->lost, dest->id))
            return entry;
    }
    return NULL;
}

/* An entry ends after an hour at the latest, so that steady churn can still be told by its time. */
struct history_entry *history_claim_routes(struct history *history,
                                           const struct history_subject *subject, const char *cause)
{
    struct history_entry *entry = find(history, subject, CONSEQUENCES_US);

    if (!entry || entry->last_us - entry->first_us >= HOUR_US)
        return add(history, subject, subject->kind == HISTORY_NEW_ROUTES ? "added" : "changed",
                   cause);
    touch(history, entry);
    return entry;
}

static void widen(struct prefix *cover, const struct prefix *prefix)
{
    if (!addr_is_set(&cover->addr))
        *cover = *prefix;
    while (!prefix_covers(cover, prefix))
        *cover = prefix_of(&cover->addr, cover->length - 1u);
}

/* A default route is always listed, since its loss matters most. */
static void list_prefix(struct history_entry *entry, struct prefix prefix)
{
    const size_t room = HISTORY_PREFIXES - (prefix.length ? FAMILY_COUNT - FAMILY_IPV4 : 0);

    for (size_t i = 0; i < entry->prefix_count; i++) {
        if (prefix_equal(&entry->prefixes[i], &prefix))
            return;
    }
    if (entry->prefix_count < room)
        entry->prefixes[entry->prefix_count++] = prefix;
    else
        widen(&entry->others_within[prefix.addr.family], &prefix);
}

/* Without memory for the sets, the counts come out too low. */
void history_add_route(struct history_entry *entry, const struct dest *dest, bool is_lost)
{
    idset_add(&entry->changed, dest->id);
    if (is_lost)
        idset_add(&entry->lost, dest->id);
    else
        idset_remove(&entry->lost, dest->id);
    entry->changed_count = entry->changed.count;
    entry->lost_count = entry->lost.count;
    list_prefix(entry, dest->prefix);
}

void history_init(struct history *history, struct node *node)
{
    *history = (struct history){ node };
    list_init(&history->entries);
    list_init(&history->recent);
    timer_init(&history->timer, node->host->timers, close_old_entries);
}

void history_clear(struct history *history)
{
    timer_stop(&history->timer);
    list_for_each_safe(entry, &history->entries, struct history_entry, link)
        remove_entry(history, entry);
}
