/* dvmesh-sim, which runs one trial on the simulator. */
#include <errno.h>
#include <stdlib.h>

#include "common/base/version.h"
#include "common/cmd/engines.h"
#include "common/cmd/sim_flags.h"
#include "common/cmd/sim_memory.h"
#include "common/sim/plan/export.h"
#include "common/sim/plan/track.h"
#include "common/sim/trial/results.h"

#define EXIT_USAGE 2
/* With a proactive protocol, each node has an entry for every other. */
#define HEAP_BYTES_PER_PAIR 1000
#define MAX_HUGE_BYTES (SIZE_MAX > UINT32_MAX ? 8e9 : 1e9)
#define JSON_STYLE (JSON_REAL_PRECISION(14) | JSON_ENSURE_ASCII | JSON_ENCODE_ANY)

static void print_lines(json_t *summary)
{
    const char *key;
    json_t *value;

    json_object_foreach(summary, key, value) {
        if (json_is_object(value) || json_is_array(value) || json_is_null(value) ||
            strcmp(key, "version") == 0)
            continue;
        printf("%-25s", key);
        if (json_is_string(value))
            puts(json_string_value(value));
        else
            printf(json_is_real(value) ? "%.6g\n" : "%.0f\n", json_number_value(value));
    }
}

static void print_and_release(json_t *json, bool as_json)
{
    if (as_json) {
        json_dumpf(json, stdout, JSON_STYLE);
        putchar('\n');
    } else {
        print_lines(json);
    }
    json_decref(json);
}

static void report_omissions(const struct trial *trial)
{
    const struct plan *plan = trial->plan;
    const struct plan_group *stranded = members_stranded(trial);
    const char *reason;
    json_t *count;

    json_object_foreach(plan->skipped, reason, count)
        fprintf(stderr, "dvmesh-sim: skipped %s: %.0f\n", reason, json_number_value(count));
    for (size_t i = 0; i < json_array_size(plan->notes); i++)
        fprintf(stderr, "dvmesh-sim: %s\n", json_string_value(json_array_get(plan->notes, i)));
    if (stranded)
        fprintf(stderr,
                "dvmesh-sim: the daemons do not carry the group %s: that needs a multicast "
                "protocol, and a list of groups that covers it\n",
                addr_text(&stranded->address).text);
    if (plan->unlisted_count)
        fprintf(stderr, "dvmesh-sim: added nodes that only links name: %u\n", plan->unlisted_count);
}

static bool open_output(FILE **file, const char *path, struct error *error)
{
    return !path || (*file = fopen(path, "we")) ||
           fail(error, "cannot write %s: %s", path, strerror(errno));
}

static bool close_output(FILE *file, const char *path, struct error *error)
{
    const bool had_error = file && ferror(file);

    return !file || (fclose(file) == 0 && !had_error) ||
           fail(error, "cannot write %s: %s", path, strerror(errno));
}

static bool run(struct trial *trial, const struct sim_flags *flags, struct error *error)
{
    FILE *packets = NULL;
    bool ok = open_output(&trial->capture, flags->capture_path, error) &&
              open_output(&packets, flags->packets_path, error);

    if (ok) {
        report_omissions(trial);
        trial_run(trial);
        if (packets)
            results_write_packets(trial, packets);
        print_and_release(results_summary(trial), flags->as_json);
    }
    ok &= close_output(trial->capture, flags->capture_path, error);
    trial->capture = NULL;
    return close_output(packets, flags->packets_path, error) && ok;
}

static bool write_movement(const struct plan *plan, const char *path, struct error *error)
{
    FILE *file = NULL;

    if (path && !plan->placed_count)
        return fail(error, "--movement: only nodes of a line, grid or random topology have places");
    if (!open_output(&file, path, error))
        return false;
    if (file)
        tracks_write(plan, file);
    return close_output(file, path, error);
}

/*
 * Adds facts about the configured nodes to the plan, so that the lab need not know the protocols.
 */
static void add_daemon_facts(json_t *json, const struct trial *trial)
{
    json_t *counters = json_object();
    bool overhears = false;

    list_for_each(node, &trial->sim->nodes, struct sim_node, link) {
        for_each_engine(engine, node->node) {
            overhears |= engine->ops->transport(engine->settings).overhears;
            for (const struct trial_counter *each = engine->ops->trial.counters;
                 each && each->in_status; each++)
                json_object_set_new(counters, each->in_results, json_string(each->in_status));
        }
    }
    json_object_set_new(json, "reboot_wait", json_seconds(trial->reboot_wait_us));
    json_object_set_new(json, "carries_groups", json_boolean(!members_stranded(trial)));
    json_object_set_new(json, "overhears", json_boolean(overhears));
    json_object_set_new(json, "counters", counters);
}

/*
 * The nodes are started even if only the plan is printed, since that checks their configurations.
 */
static bool run_plan(const struct plan *plan, const struct sim_flags *flags, struct error *error)
{
    const double pairs = (double)plan->nodes.count * plan->nodes.count;
    struct trial trial;

    heap_prefer_huge_pages((size_t)MIN(pairs * HEAP_BYTES_PER_PAIR, MAX_HUGE_BYTES));

    bool ok = trial_begin(&trial, plan, flags->log_level, error);

    if (ok && flags->command == SIM_PRINT_PLAN) {
        json_t *json = plan_to_json(plan);
        add_daemon_facts(json, &trial);
        print_and_release(json, true);
    } else if (ok) {
        ok = run(&trial, flags, error);
    }
    trial_end(&trial);
    return ok;
}

static void print_protocols(bool as_json)
{
    struct protocol protocol;

    if (as_json)
        print_and_release(protocols_to_json(all_engines), true);
    for (size_t i = 0; !as_json && protocol_at(all_engines, i, &protocol); i++)
        puts(protocol.name);
}

static bool run_command(const struct sim_flags *flags, struct error *error)
{
    struct plan plan;

    if (flags->command == SIM_PRINT_PROTOCOLS) {
        print_protocols(flags->as_json);
        return true;
    }
    if (flags->command >= SIM_HELP) {
        fputs(flags->command == SIM_HELP ? sim_usage : "dvmesh-sim " DVMESH_VERSION "\n", stdout);
        return true;
    }

    bool ok = plan_read(&plan, flags->scenario, flags->seed, all_engines, error) &&
              write_movement(&plan, flags->movement_path, error) && run_plan(&plan, flags, error);
    plan_clear(&plan);
    return ok && (fflush(stdout) == 0 || fail(error, "cannot write: %s", strerror(errno)));
}

int main(int argc, char **argv)
{
    struct sim_flags flags;
    struct error error;

    heap_begin();

    const int status = !sim_flags_read(&flags, argc, argv, &error) ? EXIT_USAGE
                       : run_command(&flags, &error)               ? EXIT_SUCCESS
                                                                   : EXIT_FAILURE;

    if (status != EXIT_SUCCESS)
        fprintf(stderr, "dvmesh-sim: %s\n", error.text);
    json_decref(flags.scenario);
    return status;
}
