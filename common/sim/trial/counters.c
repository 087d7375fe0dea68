#include "common/sim/trial/counters.h"

#include "common/node/show/describe.h"

struct adder {
    struct record_sink sink;
    const struct trial_counter *wanted;
    json_t *sums;
};

struct counters counters_create(const struct engine_ops *const *engines)
{
    struct counters counters = { json_object() };

    for (; *engines; engines++) {
        for (const struct trial_counter *each = (*engines)->trial.counters; each && each->in_status;
             each++)
            json_object_set_new(counters.sums, each->in_results, json_integer(0));
    }
    return counters;
}

static void add_field(struct record_sink *sink, const struct field *field)
{
    const struct adder *adder = container_of(sink, struct adder, sink);

    for (const struct trial_counter *each = adder->wanted; each->in_status; each++) {
        json_t *sum = json_object_get(adder->sums, each->in_results);
        if (strcmp(field->key, each->in_status) == 0)
            json_integer_set(sum, json_integer_value(sum) + (json_int_t)field->number);
    }
}

void counters_add(struct counters *counters, const struct sim_node *node)
{
    if (!node->node)
        return;
    for_each_engine(engine, node->node) {
        struct adder adder = { { add_field }, engine->ops->trial.counters, counters->sums };
        if (adder.wanted)
            describe_node(node->node, &adder.sink);
    }
    counters->lost_neighbours += node->node->lost_neighbours;
}
