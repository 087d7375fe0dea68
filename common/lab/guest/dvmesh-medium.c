/*
 * The air between mac80211_hwsim's radios. It reads commands from standard input, and answers each
 * with a line. docs/internals/wifi.md lists them. Its radios vanish when the input ends.
 */
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <libmnl/libmnl.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/lab/guest/air.h"

#define MAX_WORDS 6
#define WORD_SIZE RADIO_NAME_SIZE

/* A command returns NULL, or what was wrong. */
struct command {
    const char *name;
    size_t radios, numbers;
    const char *(*run)(struct air *air, struct radio **radios, const double *numbers);
};

static const char *set_link(struct air *air, struct radio **radios, const double *numbers)
{
    const double signal_dbm = numbers[0], percent = numbers[1], megabits = numbers[2];

    if (radios[0] == radios[1])
        return "a radio cannot hear itself";
    if (signal_dbm < -127 || signal_dbm > -1 || percent < 0 || percent > 100 || megabits < 1)
        return "expected -127 to -1 dBm, 0 to 100 percent, and at least 1 Mbit/s";
    *air_link(air, radios[0], radios[1]) =
        (struct air_link){ true, (int)signal_dbm, percent / 100, (uint32_t)(megabits * 1000) };
    return NULL;
}

static const char *cut(struct air *air, struct radio **radios, const double *numbers)
{
    air_link(air, radios[0], radios[1])->in_range = false;
    return NULL;
}

static const char *pause_radio(struct air *air, struct radio **radios, const double *numbers)
{
    if (numbers[0] < 0)
        return "expected milliseconds";
    radios[0]->paused_until_ns = air_now_ns() + (uint64_t)(numbers[0] * 1e6);
    return NULL;
}

static const char *overhear(struct air *air, struct radio **radios, const double *numbers)
{
    radios[0]->overhears = true;
    return NULL;
}

static const char *hide_status(struct air *air, struct radio **radios, const double *numbers)
{
    radios[0]->reports_status = false;
    return NULL;
}

static const char *share_airtime(struct air *air, struct radio **radios, const double *numbers)
{
    radios[0]->shares_airtime = true;
    return NULL;
}

static const char *set_control_protocol(struct air *air, struct radio **radios,
                                        const double *numbers)
{
    if (numbers[0] < 1 || numbers[0] > UINT8_MAX)
        return "expected an IP protocol";
    air->control.ip_protocol = (uint8_t)numbers[0];
    return NULL;
}

static const char *add_control_port(struct air *air, struct radio **radios, const double *numbers)
{
    if (numbers[0] < 1 || numbers[0] > UINT16_MAX)
        return "expected a port";
    if (air->control.port_count == MAX_CONTROL_PORTS)
        return "too many ports";
    air->control.ports[air->control.port_count++] = (uint16_t)numbers[0];
    return NULL;
}

static const char *seed(struct air *air, struct radio **radios, const double *numbers)
{
    air->random.state = (uint64_t)(int64_t)numbers[0];
    return NULL;
}

static const char *show_counters(struct air *air, struct radio **radios, const double *numbers)
{
    static const char *const kinds[KIND_COUNT] = { "beacon", "management", "control", "data" };

    for (size_t kind = 0; kind < KIND_COUNT; kind++) {
        const struct usage *usage = &radios[0]->usage[kind];
        const char *name = kinds[kind];
        printf("%s_frames=%" PRIu64 " %s_bytes=%" PRIu64 " %s_tries=%" PRIu64
               " %s_airtime_us=%" PRIu64 " ",
               name, usage->frames, name, usage->bytes, name, usage->tries, name,
               usage->airtime_ns / 1000);
    }
    printf("failures=%" PRIu64 " overflows=%" PRIu64 " ", radios[0]->failures,
           radios[0]->overflows);
    return NULL;
}

static const struct command commands[] = {
    { "link", 2, 3, set_link },
    { "cut", 2, 0, cut },
    { "pause", 1, 1, pause_radio },
    { "overhear", 1, 0, overhear },
    { "hide-status", 1, 0, hide_status },
    { "share-airtime", 1, 0, share_airtime },
    { "control-port", 0, 1, add_control_port },
    { "control-protocol", 0, 1, set_control_protocol },
    { "seed", 0, 1, seed },
    { "counters", 1, 0, show_counters },
};

static struct radio *find_radio(struct air *air, const char *name)
{
    for (size_t i = 0; i < air->radio_count; i++) {
        if (strcmp(air->radios[i].name, name) == 0)
            return &air->radios[i];
    }
    return NULL;
}

static const char *run_command(struct air *air, const struct command *command,
                               char (*words)[WORD_SIZE])
{
    struct radio *radios[MAX_WORDS];
    double numbers[MAX_WORDS];

    for (size_t i = 0; i < command->radios; i++) {
        if (!(radios[i] = find_radio(air, *words++)))
            return "no such radio";
    }
    for (size_t i = 0; i < command->numbers; i++) {
        char *end;
        numbers[i] = strtod(*words++, &end);
        if (*end || !(numbers[i] >= -1e6 && numbers[i] <= 1e6))
            return "expected a number of up to a million";
    }
    return command->run(air, radios, numbers);
}

static const char *add_radio(struct air *air, const char *name)
{
    if (find_radio(air, name))
        return "the name is in use";

    const int error = air_add_radio(air, name);
    return error ? strerror(error) : NULL;
}

static const char *run_line(struct air *air, char *line)
{
    char words[MAX_WORDS + 1][WORD_SIZE] = { "" };
    size_t count = 0;

    for (char *word; count <= MAX_WORDS && (word = strsep(&line, " \t"));) {
        if (snprintf(words[count], WORD_SIZE, "%s", word) >= WORD_SIZE)
            return "a word is too long";
        count += *word != '\0';
    }
    if (count == 2 && strcmp(words[0], "radio") == 0)
        return add_radio(air, words[1]);
    for (const struct command *each = commands; each < commands + COUNT_OF(commands); each++) {
        if (count == 1 + each->radios + each->numbers && strcmp(words[0], each->name) == 0)
            return run_command(air, each, words + 1);
    }
    return "no such command, or the wrong number of words";
}

/* Returns false at the end of the input. */
static bool read_commands(struct air *air)
{
    static char text[4096];
    static size_t used;
    const ssize_t size = read(STDIN_FILENO, text + used, sizeof text - used);
    char *end;

    if (size <= 0)
        return false;
    used += (size_t)size;
    while ((end = memchr(text, '\n', used))) {
        *end = '\0';

        const char *fault = run_line(air, text);
        printf("%s%s\n", fault ? "error: " : "ok", fault ? fault : "");
        used -= (size_t)(end + 1 - text);
        memmove(text, end + 1, used);
    }
    if (used == sizeof text)
        errx(1, "the line is too long");
    return fflush(stdout) == 0;
}

int main(void)
{
    static struct air air;

    if ((errno = air_open(&air)))
        err(1, "cannot take over mac80211_hwsim's frames");
    /* Real radios do not wait for the processor. */
    if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ .sched_priority = 1 }) < 0)
        warn("frames may be late");
    for (;;) {
        struct pollfd watched[] = { { STDIN_FILENO, POLLIN },
                                    { mnl_socket_get_fd(air.hwsim.socket), POLLIN } };
        const uint64_t due_ns = air_advance(&air), now_ns = air_now_ns();
        const uint64_t wait_ns = due_ns > now_ns ? due_ns - now_ns : 0;
        const struct timespec wait = { (time_t)(wait_ns / 1000000000),
                                       (long)(wait_ns % 1000000000) };

        if (ppoll(watched, COUNT_OF(watched), due_ns == NEVER ? NULL : &wait, NULL) > 0 &&
            watched[0].revents && !read_commands(&air))
            return 0;
    }
}
