/* One interface's side of message authentication (RFC 8967 3.1), whatever the protocol. */
#pragma once

#include "common/auth/keyring.h"
#include "common/auth/pc_window.h"
#include "common/auth/senders.h"
#include "common/base/record.h"

#define AUTH_INDEX_BYTES 8
#define MAX_MISMATCHES CAPACITY(8, 1)

enum key_mismatch { MISMATCH_WE_HAVE_NO_KEY, MISMATCH_UNSIGNED, MISMATCH_OTHER_KEY };

struct link_auth {
    struct key_set keys;
    uint8_t index[AUTH_INDEX_BYTES];
    uint32_t pc; /* of the next packet; 0 asks for a new index */
    struct senders senders;
    uint64_t failures;
    /* The latest senders whose keys differ from ours, newest first. */
    struct mismatch {
        struct addr sender;
        enum key_mismatch how;
        uint64_t at_us;
    } mismatches[MAX_MISMATCHES];
    size_t mismatch_count;
};

/* Looks up the keys by their ids. Call it after each reload, which replaces the keyring. */
void link_auth_take_keys(struct link_auth *auth, const char *ids);
/* Gives the next packet counter for `index`. Fails while the system has too little entropy. */
bool link_auth_next_pc(struct link_auth *auth, uint32_t *pc);
void link_auth_note_mismatch(struct link_auth *auth, const struct addr *sender,
                             enum key_mismatch how);
/* The sender's packet has one of our keys, or neither of us has any. */
void link_auth_note_match(struct link_auth *auth, const struct addr *sender);
/* Adds fields to the interface's record. */
void link_auth_describe(const struct link_auth *auth, const struct iface *iface,
                        struct record_sink *sink);
