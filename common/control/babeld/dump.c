#include "common/control/babeld/dump.h"

#include <stdlib.h>

#include "common/base/cursor.h"
#include "common/base/text.h"
#include "common/node/show/describe.h"

/* Each part costs one pass over the table, so a larger table gets larger parts. */
#define MIN_PREFIXES_PER_PART 512
#define MAX_PARTS 128

struct ranked {
    struct dump_key key;
    const struct dest *dest;
};

struct identity_record {
    struct flat_record record;
    struct identity identity;
};

static bool is_identity(struct flat_record *record, const struct field *field)
{
    return strcmp(field->key, "babel.router_id") == 0 || strcmp(field->key, "babel.seqno") == 0;
}

static void take_identity(struct flat_record *record)
{
    struct identity *identity = &container_of(record, struct identity_record, record)->identity;

    if (flat_has(record, "babel.router_id"))
        text_copy(identity->router_id, sizeof identity->router_id,
                  flat_text(record, "babel.router_id"));
    identity->seqno = (unsigned)flat_number(record, "babel.seqno");
}

struct identity babeld_identity(const struct node *node)
{
    struct identity_record status = { .identity = { "00:00:00:00:00:00:00:00" } };

    flat_record_init(&status.record, take_identity);
    status.record.wants = is_identity;
    describe_node(node, &status.record.sink);
    status.record.sink.end(&status.record.sink);
    return status.identity;
}

/* babeld sorts an IPv4 address as ::ffff:a.b.c.d. */
static void put_prefix(struct writer *key, const struct prefix *prefix, bool length_first)
{
    static const uint8_t mapped[12] = { [10] = 0xff, 0xff };
    const size_t extra_bytes = prefix->addr.family == FAMILY_IPV4 ? sizeof mapped : 0;

    put_u8(key, length_first ? prefix->length + 8 * extra_bytes : 0);
    put_bytes(key, mapped, extra_bytes);
    put_bytes(key, prefix->addr.bytes, sizeof prefix->addr.bytes - extra_bytes);
    put_u8(key, prefix->length);
}

/* No key is all zeroes, since that marks the start of a dump. */
static struct dump_key key_of(const struct dest *dest, enum subject subject)
{
    struct dump_key key;
    struct writer out = writer_over(key.bytes, sizeof key.bytes);

    put_u8(&out, subject == SUBJECT_ROUTE && !dest->has_source ? 2 : 1);
    put_prefix(&out, &dest->prefix, subject == SUBJECT_EXPORT);
    put_prefix(&out, dest_source(dest), subject == SUBJECT_EXPORT);
    return key;
}

static int compare_keys(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct dump_key));
}

/*
 * Puts the next `wanted` keys after `done_up_to` at the front of `ranks`, sorted, and returns their
 * number. `ranks` must have room for twice as many.
 */
static size_t find_next(const struct dump *dump, const struct node *node, struct ranked *ranks,
                        size_t wanted)
{
    size_t count = 0;
    bool has_enough = false;

    dest_for_each(dest, &node->dests) {
        if (dump->subject == SUBJECT_EXPORT && !dest->is_exported)
            continue;
        ranks[count] = (struct ranked){ key_of(dest, dump->subject), dest };
        if (compare_keys(&ranks[count], &dump->done_up_to) <= 0 ||
            (has_enough && compare_keys(&ranks[count], &ranks[wanted - 1]) > 0))
            continue;
        if (++count == 2 * wanted) {
            qsort(ranks, count, sizeof *ranks, compare_keys);
            count = wanted;
            has_enough = true;
        }
    }
    qsort(ranks, count, sizeof *ranks, compare_keys);
    return MIN(count, wanted);
}

static bool dump_prefixes(struct dump *dump, const struct node *node, struct record_sink *sink)
{
    const size_t wanted = MAX(MIN_PREFIXES_PER_PART, dest_count(&node->dests) / MAX_PARTS);
    struct ranked *ranks = calloc(2 * wanted, sizeof *ranks);

    if (!ranks)
        return false;

    size_t count = find_next(dump, node, ranks, wanted);
    for (size_t i = 0; i < count; i++) {
        describe_dest(node, ranks[i].dest, sink);
        dump->done_up_to = ranks[i].key;
    }
    free(ranks);
    if (count < wanted)
        *dump = (struct dump){ SUBJECT_ROUTE, .is_done = dump->subject == SUBJECT_ROUTE };
    return true;
}

static int compare_newest_first(const void *left, const void *right)
{
    const struct neighbour *const *a = left, *const *b = right;

    return ((*a)->serial < (*b)->serial) - ((*a)->serial > (*b)->serial);
}

static bool dump_neighbours(const struct node *node, struct record_sink *sink)
{
    const struct neighbour **all = calloc(node->neighbours.count + 1, sizeof(struct neighbour *));
    size_t count = 0;

    if (!all)
        return false;
    list_for_each(iface, &node->ifaces, struct iface, link) {
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link)
            all[count++] = neighbour;
    }
    qsort(all, count, sizeof(struct neighbour *), compare_newest_first);
    for (size_t i = 0; i < count; i++)
        describe_neighbour(all[i], sink);
    free(all);
    return true;
}

bool dump_next_part(struct dump *dump, const struct node *node, struct record_sink *sink)
{
    bool ok = true;

    if (dump->subject >= SUBJECT_EXPORT)
        return dump_prefixes(dump, node, sink);
    if (dump->subject == SUBJECT_IFACE)
        describe_ifaces(node, sink);
    else
        ok = dump_neighbours(node, sink);
    dump->subject++;
    return ok;
}

bool dump_has_passed(const struct dump *dump, const struct event *event)
{
    if (dump->is_done || event->subject != dump->subject)
        return dump->is_done || event->subject < dump->subject;
    if (!event->dest)
        return false;

    struct dump_key key = key_of(event->dest, event->subject);
    return compare_keys(&key, &dump->done_up_to) <= 0;
}
