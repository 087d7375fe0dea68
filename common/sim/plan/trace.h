/* Movement from a file: what the readers of its formats share. Its node 0 is our first. */
#pragma once

#include "common/sim/plan/movement.h"

#define TRACE_MOST_VALUE 1e8

struct trace {
    struct movement *movement;
    bool *is_named;      /* by node */
    uint32_t lines_read; /* without comments */
    bool is_3d;          /* BonnMotion's "#3D" line has been seen */
    double height_m;     /* the last that was given, or NAN */
    bool heights_differ;
};

/* Fills in the orders, the nodes' first places, and who is absent at first. */
void read_trace(struct movement *movement, struct keys *mobility);

/* These return what is wrong with the line, or NULL. */
const char *read_ns2_line(struct trace *trace, const char *line);
const char *read_bonnmotion_line(struct trace *trace, const char *line);
const char *trace_name_node(struct trace *trace, double number);
const char *trace_add_order(struct trace *trace, struct order order);

void trace_note_height(struct trace *trace, double height_m);
bool trace_is_blank_or_comment(const char *text);
/* Adds the entries and exits that SUMO's export only implies. The orders must be sorted. */
void infer_presence(struct trace *trace);
