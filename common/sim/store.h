/* A simulated node's resume file. */
#pragma once

#include "common/node/host.h"

struct sim_bytes {
    uint8_t *at;
    size_t size, capacity;
};

struct sim_store {
    struct store store;
    struct sim_bytes kept, draft;
    bool is_drafting;
    bool is_full; /* every write fails */
};

void sim_store_init(struct sim_store *store);
void sim_store_erase(struct sim_store *store);
