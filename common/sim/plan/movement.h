/* Where nodes are as time goes by. Its clock, in seconds, starts when the warm-up ends. */
#pragma once

#include "common/sim/plan/draft.h"

/* A walk in a straight line, and then a rest. */
struct leg {
    struct point from, to;
    double leaves_s, arrives_s, rests_until_s;
};

/* A node that is absent is out of everyone's range. */
enum order_kind { ORDER_GO, ORDER_SET_X, ORDER_SET_Y, ORDER_ENTER, ORDER_LEAVE };

struct order {
    enum order_kind kind;
    uint32_t node;
    double at_s;
    struct point to;
    double speed;
    uint32_t serial;
};

enum movement_kind { MOVE_WAYPOINT, MOVE_GROUP, MOVE_TRACE };

struct movement {
    struct plan *plan;
    enum movement_kind kind;
    double min_speed, max_speed, pause_s, radius_m;
    uint32_t groups;
    struct leg *legs; /* each node's, which in a group is about its centre; then the centres' */
    ARRAY_OF(struct order) orders; /* of a trace, by time */
    uint32_t orders_given;
    bool *is_absent; /* by node */
};

void movement_read(struct movement *movement, struct plan *plan, struct keys *mobility);
void movement_clear(struct movement *movement);
/* Time must not go backwards. A node that is absent still has a place. */
void movement_locate(struct movement *movement, double now_s, struct point *places);
