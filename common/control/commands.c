#include "common/control/commands.h"

#include <limits.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/control/metrics.h"
#include "common/control/walk/commands.h"
#include "common/node/on_demand/border.h"
#include "common/node/show/drain.h"
#include "common/node/show/explain.h"
#include "common/node/show/history.h"

#define PREFIXES_PER_PART 128
/* After a route is found, wait this many pauses in case a reply with a shorter path arrives. */
#define SETTLING_PAUSES 5
/* A look at what a drain has left goes through all routes, so it is not made after each pause. */
#define PAUSES_PER_DRAIN_LOOK 10

struct control_command {
    const char *name;
    enum progress (*answer)(struct request *, struct node *, struct record_sink *);
    bool takes_addr, may_take_iface, acts;
};

static enum progress answer_status(struct request *request, struct node *node,
                                   struct record_sink *sink)
{
    char host[HOST_NAME_MAX + 1] = "";

    gethostname(host, HOST_NAME_MAX);
    record_text(sink, "version", DVMESH_VERSION);
    record_text(sink, "host", host);
    record_number(sink, "pid", (uint64_t)getpid());
    describe_node(node, sink);
    sink->end(sink);
    return ANSWER_DONE;
}

static enum progress answer_interfaces(struct request *request, struct node *node,
                                       struct record_sink *sink)
{
    describe_ifaces(node, sink);
    return ANSWER_DONE;
}

static enum progress answer_neighbours(struct request *request, struct node *node,
                                       struct record_sink *sink)
{
    describe_neighbours(node, sink);
    return ANSWER_DONE;
}

static enum progress answer_groups(struct request *request, struct node *node,
                                   struct record_sink *sink)
{
    describe_groups(node, sink);
    return ANSWER_DONE;
}

static enum progress answer_routes(struct request *request, struct node *node,
                                   struct record_sink *sink)
{
    if (request->position == 0 && awaits_names(request, node))
        return ANSWER_LATER;
    for (int i = 0; i < PREFIXES_PER_PART; i++) {
        const struct dest *dest = dest_from(&node->dests, request->position);
        if (!dest)
            return ANSWER_DONE;
        describe_dest(node, dest, sink);
        request->position = dest->id + 1;
    }
    return ANSWER_MORE;
}

static enum progress answer_explain(struct request *request, struct node *node,
                                    struct record_sink *sink)
{
    if (awaits_names(request, node))
        return ANSWER_LATER;
    explain_address(node, &request->addr, sink);
    return ANSWER_DONE;
}

static enum progress refuse(struct request *request, const char *problem)
{
    fail(&request->error, "%s %s", addr_text(&request->addr).text, problem);
    return ANSWER_FAILED;
}

static enum progress begin_discovery(struct request *request, struct node *node,
                                     struct record_sink *sink)
{
    struct engine *engine = node->cloud.engine;

    if (devices_have_address(node, &request->addr)) {
        describe_own_address(&request->addr, sink);
        return ANSWER_DONE;
    }
    if (!engine)
        return refuse(request, "cannot be searched for: no interface routes on demand");
    if (addr_is_martian(&request->addr))
        return refuse(request, "cannot be searched for: expected a routable unicast address");
    if (!cloud_has_family(&node->cloud, request->addr.family)) {
        fail(&request->error, "%s cannot be searched for: the cloud has no IPv6 '%s'",
             addr_text(&request->addr).text, cloud_keyword(node->settings, "prefix"));
        return ANSWER_FAILED;
    }
    if (border_place_of(&node->cloud, &request->addr) != PLACE_CLOUD)
        return refuse(
            request,
            "needs no search: it is not reached through the cloud, as 'explain' will show");
    if (!engine->ops->on_demand->discover)
        return refuse(request, "needs no search: this protocol makes none, as 'explain' will show");
    return engine->ops->on_demand->discover(engine, &request->addr, &request->error)
               ? ANSWER_LATER
               : ANSWER_FAILED;
}

static enum progress answer_discover(struct request *request, struct node *node,
                                     struct record_sink *sink)
{
    const struct engine *engine = node->cloud.engine;

    if (request->position && !engine)
        return refuse(request, "was not found: no interface routes on demand any more");
    if (request->position == 0) {
        request->position = 1;
        return begin_discovery(request, node, sink);
    }

    enum discovery_state state = engine->ops->on_demand->discovery_state(engine, &request->addr);
    if (state == DISCOVERY_FAILED)
        return refuse(request, "was not found: the search failed");
    if (state == DISCOVERY_RUNNING || request->position++ <= SETTLING_PAUSES)
        return ANSWER_LATER;
    for (const struct dest *dest = dest_match(&node->dests, &request->addr); dest;
         dest = dest_parent(&node->dests, dest)) {
        if (dest_follows(engine, dest)) {
            engine->ops->describe_routes(engine, dest, sink);
            return ANSWER_DONE;
        }
    }
    return refuse(request, "was found, but the route broke at once");
}

static enum progress answer_history(struct request *request, struct node *node,
                                    struct record_sink *sink)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    describe_history(node, (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000, sink);
    return ANSWER_DONE;
}

static const char *iface_of(const struct request *request)
{
    return request->iface[0] ? request->iface : NULL;
}

static enum progress answer_drain(struct request *request, struct node *node,
                                  struct record_sink *sink)
{
    if (request->position == 0 && !drain_begin(node, iface_of(request), &request->error))
        return ANSWER_FAILED;
    if (drain_kind_for(node, request->iface) < (iface_of(request) ? DRAIN_LINK : DRAIN_TRANSIT)) {
        fail(&request->error, "it has been undrained meanwhile");
        return ANSWER_FAILED;
    }
    return request->position++ % PAUSES_PER_DRAIN_LOOK == 0 &&
                   describe_drain(node, iface_of(request), sink)
               ? ANSWER_DONE
               : ANSWER_LATER;
}

static enum progress answer_undrain(struct request *request, struct node *node,
                                    struct record_sink *sink)
{
    return drain_end(node, iface_of(request), &request->error) ? ANSWER_DONE : ANSWER_FAILED;
}

static enum progress answer_reload(struct request *request, struct node *node,
                                   struct record_sink *sink)
{
    return request->daemon_ops->reload(request->daemon_ops, &request->error) ? ANSWER_DONE
                                                                             : ANSWER_FAILED;
}

static enum progress answer_handover(struct request *request, struct node *node,
                                     struct record_sink *sink)
{
    request->awaits_exit = request->daemon_ops->hand_over(request->daemon_ops, &request->error);
    return request->awaits_exit ? ANSWER_DONE : ANSWER_FAILED;
}

/* Runs `print`, and makes a record of each line of its output. */
static enum progress answer_in_lines(struct request *request, struct node *node,
                                     struct record_sink *sink,
                                     void (*print)(struct request *, struct node *, FILE *))
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    if (out)
        print(request, node, out);

    const bool had_error = !out || ferror(out);
    const bool is_whole = out && fclose(out) == 0 && !had_error && text;
    for (char *rest = text; is_whole && rest && *rest; sink->end(sink))
        record_text(sink, "text", strsep(&rest, "\n"));
    free(text);
    return is_whole || fail(&request->error, "out of memory") ? ANSWER_DONE : ANSWER_FAILED;
}

static void print_config(struct request *request, struct node *node, FILE *out)
{
    request->daemon_ops->print_config(request->daemon_ops, out);
}

static enum progress answer_config(struct request *request, struct node *node,
                                   struct record_sink *sink)
{
    return answer_in_lines(request, node, sink, print_config);
}

static void print_metrics(struct request *request, struct node *node, FILE *out)
{
    metrics_print(node, out);
}

static enum progress answer_metrics(struct request *request, struct node *node,
                                    struct record_sink *sink)
{
    return answer_in_lines(request, node, sink, print_metrics);
}

static enum progress answer_monitor(struct request *request, struct node *node,
                                    struct record_sink *sink)
{
    return ANSWER_OPEN;
}

static const struct control_command commands[] = {
    { "config", answer_config },
    { "metrics", answer_metrics },
    { "monitor", answer_monitor },
    { "reload", answer_reload, .acts = true },
    { "handover", answer_handover, .acts = true },
    { "status", answer_status },
    { "interfaces", answer_interfaces },
    { "neighbours", answer_neighbours },
    { "routes", answer_routes },
    { "groups", answer_groups },
    { "explain", answer_explain, .takes_addr = true },
    { "discover", answer_discover, .takes_addr = true, .acts = true },
    { "history", answer_history },
    { "mesh", answer_mesh },
    { "trace", answer_trace, .takes_addr = true },
    { "drain", answer_drain, .may_take_iface = true, .acts = true },
    { "undrain", answer_undrain, .may_take_iface = true, .acts = true },
};

static bool parse_argument(struct request *request, const struct control_command *command,
                           const char *text)
{
    if (command->takes_addr)
        return (text && addr_parse(text, &request->addr)) ||
               fail(&request->error, "'%s' takes one address", command->name);
    if (command->may_take_iface && text)
        return (text[0] && text_copy(request->iface, sizeof request->iface, text)) ||
               fail(&request->error, "there is no interface '%s'", text);
    return !text || fail(&request->error, "'%s' takes no argument", command->name);
}

bool request_parse(struct request *request, char *line)
{
    const char *name = strsep(&line, " ");

    for (const struct control_command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        if (strcmp(command->name, name) != 0)
            continue;
        if (!parse_argument(request, command, line))
            return false;
        if (command->acts && !request->may_act)
            return fail(&request->error, "'%s' is only for root and the daemon's user", name);
        request->command = command;
        return true;
    }
    return fail(&request->error, "the daemon does not know this command");
}

enum progress request_answer(struct request *request, struct node *node, struct record_sink *sink)
{
    return request->command ? request->command->answer(request, node, sink) : ANSWER_FAILED;
}
