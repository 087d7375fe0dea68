/*
 * Walks the node's tables in babeld's order, a part at a time. It remembers only the last key, so
 * the tables may change between parts.
 */
#pragma once

#include "common/control/flat_record.h"
#include "common/node/node.h"

/* Compares as bytes. */
struct dump_key {
    uint8_t bytes[1 + 2 * sizeof(struct prefix)];
};

/* All zeroes is a dump that has not begun. */
struct dump {
    enum subject subject; /* of the records that come now */
    struct dump_key done_up_to;
    bool is_done;
};

struct identity {
    char router_id[sizeof "00:00:00:00:00:00:00:00"];
    unsigned seqno;
};

struct identity babeld_identity(const struct node *node);
/* Returns false without memory. */
bool dump_next_part(struct dump *dump, const struct node *node, struct record_sink *sink);
/* If not, the dump is still to come to the event's subject, and will show it as it is by then. */
bool dump_has_passed(const struct dump *dump, const struct event *event);
