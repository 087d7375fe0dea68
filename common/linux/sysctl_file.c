#include "common/linux/sysctl_file.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define HEADING "dvmesh-sysctls 1 %016" PRIx64 "\n"
#define MAX_LINES 200000

static bool take_number(char **line, long long least, long long most, long long *out)
{
    const char *word = strsep(line, " \n");
    char *end;

    if (!word || !*line)
        return false;
    *out = strtoll(word, &end, 10);
    return end != word && !*end && *out >= least && *out <= most;
}

static bool read_line(struct sysctls *sysctls, char *line)
{
    const char *group = strsep(&line, " "), *name = strsep(&line, " ");
    long long scope, value, with_device;

    return line && take_number(&line, 0, UINT32_MAX, &scope) &&
           take_number(&line, INT_MIN, INT_MAX, &value) && take_number(&line, 0, 1, &with_device) &&
           sysctls_inherit(sysctls, group, name, (uint32_t)scope, (long)value, with_device);
}

void sysctl_file_read(struct sysctls *sysctls, FILE *in, uint64_t boot)
{
    char heading[64], line[128];

    snprintf(heading, sizeof heading, HEADING, boot);
    if (!fgets(line, sizeof line, in) || strcmp(line, heading) != 0)
        return;
    for (int i = 0; i < MAX_LINES && fgets(line, sizeof line, in) && read_line(sysctls, line); i++)
        continue;
}

void sysctl_file_load(struct sysctls *sysctls, const char *path, uint64_t boot)
{
    struct stat status;
    FILE *in = lstat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_uid == geteuid()
                   ? fopen(path, "re")
                   : NULL;

    if (!in)
        return;
    sysctl_file_read(sysctls, in, boot);
    fclose(in);
}

/* A failure is not reported, since the resume file beside it has the same trouble. */
void sysctl_file_save(const struct sysctls *sysctls, const char *path, uint64_t boot)
{
    char draft[PATH_MAX];

    if (list_is_empty(&sysctls->saved)) {
        unlink(path);
        return;
    }
    snprintf(draft, sizeof draft, "%s.new", path);
    unlink(draft);

    FILE *out = fopen(draft, "wxe");
    if (!out)
        return;
    fprintf(out, HEADING, boot);
    list_for_each(saved, &sysctls->saved, struct saved_knob, link)
        fprintf(out, "%s %s %" PRIu32 " %ld %d\n", saved->knob.group, saved->knob.name,
                saved->knob.scope, saved->value, saved->with_device);
    if (fclose(out) != 0 || rename(draft, path) != 0)
        unlink(draft);
}
