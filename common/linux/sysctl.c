#include "common/linux/sysctl.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/linux/file.h"

/* Scopes that stand where a device's index would. */
#define SCOPE_ALL 0
#define SCOPE_DEFAULT UINT32_MAX

#define PATH_BYTES 128

#define HASH_POLICY "fib_multipath_hash_policy"
enum { HASH_BY_ADDRESSES, HASH_BY_PORTS };

static bool find_path(const struct knob *knob, char path[PATH_BYTES])
{
    char name[IF_NAMESIZE];
    const char *scope = knob->scope == SCOPE_ALL       ? "all"
                        : knob->scope == SCOPE_DEFAULT ? "default"
                                                       : if_indextoname(knob->scope, name);

    if (strchr(knob->group, '/'))
        snprintf(path, PATH_BYTES, "/proc/sys/net/%s/%s/%s", knob->group, scope ? scope : "?",
                 knob->name);
    else
        snprintf(path, PATH_BYTES, "/proc/sys/net/%s/%s", knob->group, knob->name);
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

static bool add_saved(struct sysctls *sysctls, const struct knob *knob, long value,
                      bool with_device)
{
    struct saved_knob *saved = malloc(sizeof *saved);

    if (!saved)
        return false;
    *saved = (struct saved_knob){ .knob = *knob, .value = value, .with_device = with_device };
    list_append(&sysctls->saved, &saved->link);
    return true;
}

static bool save(struct sysctls *sysctls, const struct knob *knob, bool with_device)
{
    long value;

    return read_knob(knob, &value) && add_saved(sysctls, knob, value, with_device);
}

/* Fails only without memory, since a device may have gone or lack the setting. */
static bool save_if_present(struct sysctls *sysctls, const struct knob *knob)
{
    return save(sysctls, knob, false) || errno != ENOMEM;
}

static const char *find_word(const char *word, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (strcmp(word, words[i]) == 0)
            return words[i];
    }
    return NULL;
}

bool sysctls_inherit(struct sysctls *sysctls, const char *group, const char *name, uint32_t scope,
                     long value, bool with_device)
{
    static const char *const groups[] = { "ipv4/conf",  "ipv6/conf", "ipv4/neigh",
                                          "ipv6/neigh", "ipv4",      "ipv6" };
    static const char *const names[] = { "forwarding", "accept_redirects", "send_redirects",
                                         "rp_filter", HASH_POLICY,
                                         /* Only older versions change these. */
                                         "ucast_solicit", "mcast_resolicit", "mcast_solicit",
                                         "retrans_time_ms", "base_reachable_time_ms",
                                         "delay_first_probe_time" };
    struct knob knob = { find_word(group, groups, COUNT_OF(groups)),
                         find_word(name, names, COUNT_OF(names)), scope };

    return knob.group && knob.name && add_saved(sysctls, &knob, value, with_device);
}

void sysctls_forget(struct sysctls *sysctls)
{
    list_for_each_safe(saved, &sysctls->saved, struct saved_knob, link)
        free(saved);
    list_init(&sysctls->saved);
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
    bool ok = devices || errno != ENOMEM;
    for (size_t i = 0; ok && devices && devices[i].if_index; i++)
        ok = save_if_present(sysctls, &(struct knob){ group, "forwarding", devices[i].if_index });
    if (devices)
        if_freenameindex(devices);
    if (!ok || !save_if_present(sysctls, &(struct knob){ group, "forwarding", SCOPE_DEFAULT }) ||
        !save_if_present(sysctls, &(struct knob){ group, "accept_redirects", SCOPE_ALL }))
        return fail(error, "out of memory");
    return set(sysctls, &forwarding, 1, error);
}

void sysctls_init(struct sysctls *sysctls, bool hands_off)
{
    list_init(&sysctls->saved);
    sysctls->hands_off = hands_off;
}

bool sysctls_set_global(struct sysctls *sysctls, struct error *error)
{
    const bool lacks_ipv6 = access("/proc/sys/net/ipv6", F_OK) < 0 && errno == ENOENT;

    return (lacks_ipv6 || enable_forwarding(sysctls, "ipv6/conf", error)) &&
           enable_forwarding(sysctls, "ipv4/conf", error) &&
           (lacks_ipv6 ||
            set(sysctls, &(struct knob){ "ipv6/conf", "accept_redirects", SCOPE_ALL }, 0, error)) &&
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

/* Any other policy is the operator's own choice. */
bool sysctls_hash_by_flow(struct sysctls *sysctls, enum family family, struct error *error)
{
    const struct knob policy = { family == FAMILY_IPV4 ? "ipv4" : "ipv6", HASH_POLICY, SCOPE_ALL };
    long current;

    return (read_knob(&policy, &current) && current != HASH_BY_ADDRESSES) ||
           set(sysctls, &policy, HASH_BY_PORTS, error);
}

static void put_back(struct saved_knob *saved)
{
    write_knob(&saved->knob, saved->value);
    list_remove(&saved->link);
    free(saved);
}

void sysctls_redirect_as_before(struct sysctls *sysctls)
{
    list_for_each_safe(saved, &sysctls->saved, struct saved_knob, link) {
        if (saved->knob.scope == SCOPE_ALL && strcmp(saved->knob.name, "send_redirects") == 0)
            put_back(saved);
    }
}

/* Newest first, so that a side effect of one is undone by the next. */
static void restore(struct sysctls *sysctls, uint32_t scope, const char *group_ending)
{
    for (struct list *link = sysctls->saved.prev, *older; link != &sysctls->saved; link = older) {
        struct saved_knob *saved = container_of(link, struct saved_knob, link);
        older = link->prev;
        if ((scope != SCOPE_ALL && !(saved->with_device && saved->knob.scope == scope)) ||
            !strstr(saved->knob.group, group_ending))
            continue;
        put_back(saved);
    }
}

void sysctls_restore_neighbour_timing(struct sysctls *sysctls, uint32_t ifindex)
{
    restore(sysctls, ifindex, "neigh");
}

void sysctls_restore_device(struct sysctls *sysctls, uint32_t ifindex)
{
    restore(sysctls, ifindex, "");
}

void sysctls_restore_all(struct sysctls *sysctls)
{
    restore(sysctls, SCOPE_ALL, "");
}
