/* What the readers of a plan's parts share. */
#pragma once

#include "common/sim/plan/plan.h"

/* Each reads the keys of its name, and they run in this order. */
void read_media(struct plan *plan, struct keys *top);
void read_topology(struct plan *plan, struct keys *top);
void read_mobility(struct plan *plan, struct keys *top);
void read_flows(struct plan *plan, struct keys *top);
void read_events(struct plan *plan, struct keys *top);
/* Gives the nodes their interfaces, addresses and configurations. */
void read_protocol(struct plan *plan, struct keys *top);
void read_signal(struct plan *plan, struct keys *top);
/*
 * Drops the events that would bring up a link or node that is still down for another reason. They
 * must be sorted.
 */
void resolve_overlaps(struct plan *plan);

/* A radio's. With a signal, it must be one that the standard has. */
double read_bit_rate(const struct plan *plan, struct keys *keys, const char *key, double fallback);

/* meshnet-lab's or meshviewer's JSON, or a NetJSON NetworkGraph. */
void read_map(struct plan *plan, struct keys *topology);

/* The rest of a multicast flow's keys. `flow` has all but its ends. */
void read_groups(struct plan *plan, struct keys *item, struct plan_flow flow);

uint32_t draft_find_node(const struct plan *plan, const char *name);
/* Adds it if it is new. Past the limit, it fails and returns NO_NODE. */
uint32_t draft_node(struct plan *plan, struct keys *blame, const char *name);
/* A name, "first" or "last". NO_NODE if `name` is NULL, or after an error. */
uint32_t draft_name_node(const struct plan *plan, struct keys *keys, const char *key, json_t *name);

/* NULL if there is none. Adding a link moves the others. */
struct plan_link *draft_find_link(const struct plan *plan, uint32_t a, uint32_t b, uint8_t channel);
/* Adds it if it is new. Past the limit, it fails and returns NULL. */
struct plan_link *draft_link(struct plan *plan, struct keys *blame, uint32_t a, uint32_t b,
                             uint8_t channel);
void draft_drop_links(struct plan *plan);
/* It starts at a random moment within its first interval. Returns it as it was added. */
struct plan_flow draft_flow(struct plan *plan, struct keys *blame, struct plan_flow flow);
void draft_event(struct plan *plan, struct keys *blame, struct plan_event event);
/* Tells the user of a choice that their input left open. */
void draft_note(struct plan *plan, const char *format, ...) PRINTF_LIKE(2);

/*
 * Finds the connected components over the links for which `counts` is true. Each node gets the
 * lowest number in its own.
 */
uint32_t *draft_find_parts(const struct plan *plan, bool (*counts)(const struct plan_link *));
bool link_works_at_start(const struct plan_link *link);

double draft_uniform(struct plan *plan, double low, double high);
struct point draft_random_place(struct plan *plan);
/* Each pair of nodes that are within range of each other, once, until `visit` returns false. */
void for_each_pair_in_range(const struct plan *plan, const struct point *places,
                            bool (*visit)(void *context, uint32_t a, uint32_t b), void *context);
