/* What an engine keeps across a restart: its state file, and its entries in the journal. */
#pragma once

#include "common/base/cursor.h"

/* How soon a file is tried again after the disk has refused it. */
#define DISK_RETRY_US SECONDS(30)
#define JOURNAL_KEY_BYTES 40
#define JOURNAL_VALUE_BYTES CAPACITY(4000, 1)

struct dest;
struct engine;

/* The state file is a short text that outlasts a power cut. Each write costs a disk sync. */
bool engine_load_state(struct engine *engine, char *text, size_t size);
bool engine_save_state(struct engine *engine, const char *text);

/*
 * The journal lets the next process carry on where this one stops, within one boot. An entry
 * reaches the host before the next packet does, and replaces any with the same kind and key.
 */
struct journal_entry {
    uint8_t kind;
    struct cursor key, value;
    bool can_wait; /* for the next packet: until then, a crash may as well lose it */
};

/* An engine must not trust what it restores any more than a packet. */
struct resume_ops {
    uint8_t tag; /* marks the engine's entries in the file, so it must never change */
    /* Appends every entry that is not about a prefix. */
    void (*save)(struct engine *);
    void (*save_dest)(struct engine *, struct dest *);
    /*
     * Called for each entry, lowest kind first, once interfaces are up. `stopped_us` is the time of
     * the journal's last entry. Returns whether the engine is resuming.
     */
    bool (*restore)(struct engine *, struct journal_entry *, uint64_t stopped_us);
    /* Optional. Another process is about to take over. */
    void (*hand_over)(struct engine *);
};

bool journal_is_kept(const struct engine *engine);
/* An empty value forgets the key. */
void journal_append(struct engine *engine, const struct journal_entry *entry);

void put_journal_addr(struct writer *out, const struct addr *addr);
void put_journal_prefix(struct writer *out, const struct prefix *prefix);
/* A malformed one makes the cursor fail. */
struct addr get_journal_addr(struct cursor *in);
struct prefix get_journal_prefix(struct cursor *in);
