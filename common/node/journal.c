#include "common/node/journal.h"

#include <stdlib.h>

#include "common/node/node.h"

#define MAGIC UINT64_C(0x64766d6573687273)
#define VERSION 1
#define OWN_TAG 'N'
#define ENTRY_HEADER_BYTES 5
#define FNV_BASIS UINT64_C(0xcbf29ce484222325)
#define FNV_PRIME UINT64_C(0x100000001b3)

#define BUFFER_BYTES 8192
#define STALE_BYTES_ALLOWED (64 << 10)

enum addr_form { FORM_NONE, FORM_IPV4, FORM_IPV6, FORM_LINK_LOCAL };

static const struct prefix link_local = { { FAMILY_IPV6, { 0xfe, 0x80 } }, 64 };

void put_journal_addr(struct writer *out, const struct addr *addr)
{
    const size_t implied = prefix_contains(&link_local, addr) ? link_local.length / 8u : 0;

    put_u8(out, implied ? FORM_LINK_LOCAL : addr->family);
    if (addr_is_set(addr))
        put_bytes(out, addr->bytes + implied, family_bits(addr->family) / 8 - implied);
}

struct addr get_journal_addr(struct cursor *in)
{
    const uint8_t form = get_u8(in);
    const size_t implied = form == FORM_LINK_LOCAL ? link_local.length / 8u : 0;
    struct addr addr = implied ? link_local.addr : (struct addr){ .family = form };

    in->failed |= form > FORM_LINK_LOCAL;
    if (form != FORM_NONE)
        get_bytes(in, addr.bytes + implied, family_bits(addr.family) / 8 - implied);
    return in->failed ? (struct addr){ 0 } : addr;
}

void put_journal_prefix(struct writer *out, const struct prefix *prefix)
{
    put_u8(out, prefix->addr.family);
    put_u8(out, prefix->length);
    put_bytes(out, prefix->addr.bytes, (prefix->length + 7u) / 8);
}

struct prefix get_journal_prefix(struct cursor *in)
{
    struct addr addr = { .family = get_u8(in) };
    const unsigned length = get_u8(in);

    in->failed |=
        addr.family >= FAMILY_COUNT || length > (addr_is_set(&addr) ? family_bits(addr.family) : 0);
    get_bytes(in, addr.bytes, (length + 7) / 8);
    return in->failed ? (struct prefix){ 0 } : prefix_of(&addr, length);
}

static uint64_t hash_on(uint64_t hash, struct cursor bytes)
{
    for (size_t i = 0; i < bytes.left; i++)
        hash = (hash ^ bytes.at[i]) * FNV_PRIME;
    return hash;
}

static void put_header(uint8_t *bytes, uint64_t boot, uint64_t written_us, uint64_t length,
                       uint64_t hash)
{
    struct writer out = writer_over(bytes, JOURNAL_HEADER_BYTES);

    put_u64(&out, MAGIC);
    put_u32(&out, VERSION);
    put_u64(&out, boot);
    put_u64(&out, written_us);
    put_u64(&out, length);
    put_u64(&out, hash);
}

void journal_write_header(uint8_t *bytes, size_t size, uint64_t boot, uint64_t written_us)
{
    struct cursor entries = cursor_over(bytes + JOURNAL_HEADER_BYTES, size - JOURNAL_HEADER_BYTES);

    put_header(bytes, boot, written_us, entries.left, hash_on(FNV_BASIS, entries));
}

void journal_close(struct node *node)
{
    struct journal *journal = &node->journal;

    timer_stop(&journal->flush);
    timer_stop(&journal->rewrite);
    dvmesh_free(journal->pending.start);
    journal->pending = (struct writer){ 0 };
}

/* Erases the journal after a failed write, since the next process would trust one with a gap. */
static void abandon(struct node *node)
{
    journal_close(node);
    node->host->store->erase(node->host->store);
    timer_in(&node->journal.rewrite, DISK_RETRY_US);
}

/* The header goes last, so a write that is cut short counts for nothing. */
static void write_pending(struct node *node)
{
    struct journal *journal = &node->journal;
    struct store *store = node->host->store;
    const struct cursor entries = cursor_written(&journal->pending);
    const uint64_t offset = JOURNAL_HEADER_BYTES + journal->length;
    uint8_t header[JOURNAL_HEADER_BYTES];

    timer_stop(&journal->flush);
    journal->length += entries.left;
    journal->hash = hash_on(journal->hash, entries);
    journal->pending.used = 0;
    put_header(header, store->boot, node_now_us(node), journal->length, journal->hash);
    if (!store->write(store, offset, entries) ||
        !store->write(store, 0, cursor_over(header, sizeof header)))
        abandon(node);
    else if (journal->length > 2 * journal->length_when_fresh + STALE_BYTES_ALLOWED)
        timer_within(&journal->rewrite, 0);
}

void journal_flush(struct node *node)
{
    if (node->journal.pending.used)
        write_pending(node);
}

bool journal_is_kept(const struct engine *engine)
{
    return engine->node->journal.pending.start;
}

static void append(struct node *node, uint8_t tag, const struct journal_entry *entry)
{
    struct journal *journal = &node->journal;
    struct writer *out = &journal->pending;

    if (out->capacity - out->used < ENTRY_HEADER_BYTES + entry->key.left + entry->value.left)
        journal_flush(node);
    if (!out->start)
        return;
    put_u8(out, tag);
    put_u8(out, entry->kind);
    put_u8(out, entry->key.left);
    put_u16(out, entry->value.left);
    put_span(out, entry->key);
    put_span(out, entry->value);
    if (!entry->can_wait)
        timer_within(&journal->flush, 0);
}

void journal_append(struct engine *engine, const struct journal_entry *entry)
{
    append(engine->node, engine->ops->resume->tag, entry);
}

void journal_append_own(struct node *node, const struct journal_entry *entry)
{
    append(node, OWN_TAG, entry);
}

void journal_rewrite(struct node *node)
{
    struct journal *journal = &node->journal;
    struct store *store = node->host->store;

    journal_close(node);
    if (!store)
        return;
    journal->pending = writer_over(dvmesh_alloc(BUFFER_BYTES), BUFFER_BYTES);
    journal->length = 0;
    journal->hash = FNV_BASIS;
    journal->length_when_fresh = UINT32_MAX;
    if (!journal->pending.start || !store->begin_draft(store)) {
        abandon(node);
        return;
    }
    journal->ops->save_all(node);
    if (journal->pending.start)
        write_pending(node);
    if (journal->pending.start && !store->adopt_draft(store))
        abandon(node);
    journal->length_when_fresh = journal->length;
}

static struct journal_entry take_entry(struct cursor *in, uint8_t *tag)
{
    struct journal_entry entry;

    *tag = get_u8(in);
    entry.kind = get_u8(in);

    const size_t key_bytes = get_u8(in), value_bytes = get_u16(in);
    entry.key = get_span(in, key_bytes);
    entry.value = get_span(in, value_bytes);
    return entry;
}

/* An entry's first three bytes are its tag, kind and key length. */
static int compare_keys(const uint8_t *a, const uint8_t *b)
{
    int order = memcmp(a, b, 3);

    return order ? order : memcmp(a + ENTRY_HEADER_BYTES, b + ENTRY_HEADER_BYTES, a[2]);
}

static int compare_entries(const void *left, const void *right)
{
    const uint8_t *a = *(const uint8_t *const *)left, *b = *(const uint8_t *const *)right;
    int order = compare_keys(a, b);

    return order ? order : (a > b) - (a < b);
}

static void restore_entry(struct node *node, struct cursor at, uint64_t stopped_us)
{
    uint8_t tag;
    struct journal_entry entry = take_entry(&at, &tag);

    if (!entry.value.left)
        return;
    if (tag == OWN_TAG)
        node->journal.ops->restore_own(node, &entry, stopped_us);
    for_each_engine(engine, node) {
        if (engine->ops->resume && engine->ops->resume->tag == tag && engine_is_configured(engine))
            node->journal.has_resumed |= engine->ops->resume->restore(engine, &entry, stopped_us);
    }
}

static const char *restore_entries(struct node *node, struct cursor entries, uint64_t stopped_us)
{
    const uint8_t **starts =
        dvmesh_alloc((entries.left / ENTRY_HEADER_BYTES + 1) * sizeof(uint8_t *));
    const uint8_t *end = entries.at + entries.left;
    size_t count = 0;

    if (!starts)
        return "there is no memory to read it";
    for (uint8_t tag; entries.left; take_entry(&entries, &tag))
        starts[count++] = entries.at;
    if (!entries.failed)
        qsort(starts, count, sizeof(uint8_t *), compare_entries);
    for (size_t i = 0; i < count && !entries.failed; i++) {
        if (i + 1 == count || compare_keys(starts[i], starts[i + 1]) != 0)
            restore_entry(node, cursor_over(starts[i], (size_t)(end - starts[i])), stopped_us);
    }
    dvmesh_free(starts);
    if (entries.failed)
        return "it is damaged";
    return node->journal.has_resumed ? NULL : "it is too old, or from another configuration";
}

/* Returns why it cannot be used, or NULL. */
static const char *restore_from(struct node *node, struct cursor in)
{
    const uint64_t magic = get_u64(&in), version = get_u32(&in), boot = get_u64(&in);
    const uint64_t stopped_us = get_u64(&in), length = get_u64(&in), hash = get_u64(&in);
    const struct cursor entries = get_span(&in, (size_t)MIN(length, SIZE_MAX));

    if (magic == MAGIC && version != VERSION)
        return "its version is unknown";
    if (magic != MAGIC || in.failed || hash_on(FNV_BASIS, entries) != hash)
        return "it is damaged";
    if (boot != node->host->store->boot || stopped_us > node_now_us(node))
        return "it is from another boot or network namespace";
    return restore_entries(node, entries, stopped_us);
}

void journal_restore(struct node *node)
{
    struct store *store = node->host->store;
    const struct cursor saved = store ? store->read(store) : (struct cursor){ 0 };

    if (!saved.left)
        return;

    const char *fault = restore_from(node, saved);
    if (fault)
        log_warning(node->host->log, "starting cold, without the resume file: %s", fault);
    else
        log_info(node->host->log, "resuming where the last daemon stopped");
}

static void flush_on_time(struct timer *timer)
{
    journal_flush(container_of(timer, struct node, journal.flush));
}

static void rewrite_on_time(struct timer *timer)
{
    journal_rewrite(container_of(timer, struct node, journal.rewrite));
}

void journal_init(struct node *node, const struct journal_ops *ops)
{
    node->journal.ops = ops;
    timer_init(&node->journal.flush, node->host->timers, flush_on_time);
    timer_init(&node->journal.rewrite, node->host->timers, rewrite_on_time);
}
