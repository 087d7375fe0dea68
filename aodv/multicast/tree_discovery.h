/*
 * Route discoveries for a tree that we originate: to send, join, repair or merge (sections 9.2,
 * 9.8).
 */
#pragma once

#include "aodv/multicast/state.h"

/* Replaces any running discovery for the group. The first RREQ is sent from the timer. */
void aodv_tree_discovery_begin(struct group *group, enum tree_discovery_kind kind);
void aodv_tree_discovery_end(struct group *group);
/* For group->quest.timer. */
void aodv_tree_discovery_step(struct timer *timer);
/* A RREP has come from `hops` away. Wait a little longer for a better one. */
void aodv_tree_discovery_answered(struct group *group, unsigned hops);
/* A new leader has been heard, so an unanswered RREQ is worth repeating at once. */
void aodv_tree_discovery_met_leader(struct group *group);
