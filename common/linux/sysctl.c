#include "common/linux/sysctl.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/linux/file.h"

/* Scopes that stand where a device's index would. */
#define SCOPE_ALL 0
#define SCOPE_DEFAULT UINT32_MAX

#define PATH_BYTES 128

/* /proc/sys/net/GROUP/DEVICE/NAME. The device goes by index, because it may be renamed. */
struct knob {
    const char *group, *name;
    uint32_t scope;
};

struct saved_knob {
    struct list link;
    struct knob knob;
    long value;
    bool with_device; /* restored when the interface goes down, not only at exit */
};

static bool find_path(const struct knob *knob, char path[PATH_BYTES])
{
    char name[IF_NAMESIZE];
    const char *scope = knob->scope == SCOPE_ALL       ? "all"
                        : knob->scope == SCOPE_DEFAULT ? "default"
                                                       : if_indextoname(knob->scope, name);

    snprintf(path, PATH_BYTES, "/proc/sys/net/%s/%s/%s", knob->group, scope ? scope : "?",
             knob->name);
    return scope;
}

static bool read_knob(const struct knob *knob, long *value)
{
    char path[PATH_BYTES], text[32];

    if (!find_path(knob, path) || !file_read(path, text, sizeof text))
        return false;
    *value = strtol(text, NULL, 10);
    return true;
}

static bool write_knob(const struct knob *knob, long value)
{
    char path[PATH_BYTES], text[32];
    long current;

    if (read_knob(knob, &current) && current == value)
        return true;
    snprintf(text, sizeof text, "%ld\n", value);
    return find_path(knob, path) && file_overwrite(path, text);
}

static bool save(struct sysctls *sysctls, const struct knob *knob, bool with_device)
{
    struct saved_knob *saved = malloc(sizeof *saved);

    if (!saved || !read_knob(knob, &saved->value)) {
        free(saved);
        return false;
    }
    saved->knob = *knob;
    saved->with_device = with_device;
    list_append(&sysctls->saved, &saved->link);
    return true;
}

static bool needs_change(const struct knob *knob, long value)
{
    long current;

    return !read_knob(knob, &current) || current != value;
}

static bool set(struct sysctls *sysctls, const struct knob *knob, long value, struct error *error)
{
    char path[PATH_BYTES];

    if (sysctls->hands_off || !needs_change(knob, value))
        return true;
    if (save(sysctls, knob, knob->scope != SCOPE_ALL) && write_knob(knob, value))
        return true;

    int cause = errno;
    find_path(knob, path);
    return fail(error, "cannot set %s to %ld: %s ('skip-kernel-setup true' leaves it alone)", path,
                value, strerror(cause));
}

/* The global switch also overwrites each device's own, and for IPv4 accept_redirects. */
static bool enable_forwarding(struct sysctls *sysctls, const char *group, struct error *error)
{
    const struct knob forwarding = { group, "forwarding", SCOPE_ALL };

    if (sysctls->hands_off || !needs_change(&forwarding, 1))
        return true;

    struct if_nameindex *devices = if_nameindex();
    for (size_t i = 0; devices && devices[i].if_index; i++)
        save(sysctls, &(struct knob){ group, "forwarding", devices[i].if_index }, false);
    if (devices)
        if_freenameindex(devices);
    save(sysctls, &(struct knob){ group, "forwarding", SCOPE_DEFAULT }, false);
    save(sysctls, &(struct knob){ group, "accept_redirects", SCOPE_ALL }, false);
    return set(sysctls, &forwarding, 1, error);
}

void sysctls_init(struct sysctls *sysctls, bool hands_off)
{
    list_init(&sysctls->saved);
    sysctls->hands_off = hands_off;
}

bool sysctls_set_global(struct sysctls *sysctls, struct error *error)
{
    return enable_forwarding(sysctls, "ipv6/conf", error) &&
           enable_forwarding(sysctls, "ipv4/conf", error) &&
           set(sysctls, &(struct knob){ "ipv6/conf", "accept_redirects", SCOPE_ALL }, 0, error) &&
           set(sysctls, &(struct knob){ "ipv4/conf", "rp_filter", SCOPE_ALL }, 0, error);
}

bool sysctls_set_device(struct sysctls *sysctls, uint32_t ifindex, struct error *error)
{
    return set(sysctls, &(struct knob){ "ipv4/conf", "rp_filter", ifindex }, 0, error);
}

bool sysctls_stop_redirects(struct sysctls *sysctls, uint32_t ifindex, struct error *error)
{
    return set(sysctls, &(struct knob){ "ipv4/conf", "send_redirects", SCOPE_ALL }, 0, error) &&
           set(sysctls, &(struct knob){ "ipv4/conf", "send_redirects", ifindex }, 0, error) &&
           set(sysctls, &(struct knob){ "ipv4/conf", "accept_redirects", ifindex }, 0, error);
}

bool sysctls_probe_quickly(struct sysctls *sysctls, uint32_t ifindex, struct error *error)
{
    static const struct {
        const char *name;
        long value;
    } knobs[] = { { "base_reachable_time_ms", 300 },
                  { "delay_first_probe_time", 0 },
                  { "retrans_time_ms", 100 },
                  { "ucast_solicit", 6 },
                  { "mcast_solicit", 6 } };
    bool ok = true;

    for (size_t i = 0; ok && i < COUNT_OF(knobs); i++)
        ok = set(sysctls, &(struct knob){ "ipv4/neigh", knobs[i].name, ifindex }, knobs[i].value,
                 error);
    return ok;
}

/* Newest first, so that a side effect of one is undone by the next. */
static void restore(struct sysctls *sysctls, uint32_t scope)
{
    for (struct list *link = sysctls->saved.prev, *older; link != &sysctls->saved; link = older) {
        struct saved_knob *saved = container_of(link, struct saved_knob, link);
        older = link->prev;
        if (scope != SCOPE_ALL && !(saved->with_device && saved->knob.scope == scope))
            continue;
        write_knob(&saved->knob, saved->value);
        list_remove(link);
        free(saved);
    }
}

void sysctls_restore_device(struct sysctls *sysctls, uint32_t ifindex)
{
    restore(sysctls, ifindex);
}

void sysctls_restore_all(struct sysctls *sysctls)
{
    restore(sysctls, SCOPE_ALL);
}
