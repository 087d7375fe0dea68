#include "common/control/babeld/settings.h"

static struct local_socket *begin(const struct config_option *option, void *field)
{
    struct local_socket *local = memset(field, 0, sizeof *local);

    local->is_writable = strstr(option->name, "readwrite");
    return local;
}

static bool parse_port(const struct config_option *option, const char *text, void *field,
                       struct error *expected)
{
    return config_number.parse(option, text, &begin(option, field)->port, expected);
}

static bool parse_path(const struct config_option *option, const char *text, void *field,
                       struct error *expected)
{
    return config_string.parse(option, text, begin(option, field)->path, expected);
}

const struct config_type config_local_port = { .parse = parse_port };
const struct config_type config_local_path = { .parse = parse_path, .quotable = true };
