#include "common/control/commands.h"

#include <unistd.h>

#include "common/base/version.h"

#define PREFIXES_PER_PART 128

static bool answer_status(const struct node *node, uint32_t *position, struct record_sink *sink)
{
    record_text(sink, "version", DVMESH_VERSION);
    record_number(sink, "pid", (uint64_t)getpid());
    describe_node(node, sink);
    sink->end(sink);
    return false;
}

static bool answer_interfaces(const struct node *node, uint32_t *position, struct record_sink *sink)
{
    describe_ifaces(node, sink);
    return false;
}

static bool answer_neighbours(const struct node *node, uint32_t *position, struct record_sink *sink)
{
    describe_neighbours(node, sink);
    return false;
}

static bool answer_routes(const struct node *node, uint32_t *position, struct record_sink *sink)
{
    for (int i = 0; i < PREFIXES_PER_PART; i++) {
        const struct dest *dest = dest_from(&node->dests, *position);
        if (!dest)
            return false;
        describe_dest(node, dest, sink);
        *position = dest->id + 1;
    }
    return true;
}

static const struct control_command commands[] = {
    { "status", answer_status },
    { "interfaces", answer_interfaces },
    { "neighbours", answer_neighbours },
    { "routes", answer_routes },
};

const struct control_command *control_command_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
    }
    return NULL;
}
