/* Copies a man page from stdin to stdout, with option tables in place of lines such as @keys@. */
#include <stdio.h>
#include <stdlib.h>

#include "common/cmd/engines.h"
#include "common/cmd/settings.h"
#include "common/config/statements.h"
#include "common/node/limits.h"

/*
 * Escapes text for roff. A plain '-' would become a hyphen, and a search for a keyword would miss
 * it.
 */
static void put_text(const char *text)
{
    for (; *text; text++) {
        if (*text == '\\')
            fputs("\\e", stdout);
        else if (*text == '-')
            fputs("\\-", stdout);
        else
            putchar(*text);
    }
}

static void put_line(const char *opening, const char *text, const char *closing)
{
    fputs(opening, stdout);
    put_text(text);
    puts(closing);
}

/* Takes the description of valid values from the parser's error message, so that the two agree. */
static void put_values(const struct config_option *option)
{
    static const char marker[] = "expected ";
    struct error complaint;

    option_set(option, NULL, NULL, &complaint);

    const char *values = strstr(complaint.text, marker) + strlen(marker);
    if (strcmp(values, "a value") != 0)
        put_line("Takes ", values, ".");
}

static void put_table(const struct config_option *table)
{
    for (const struct config_option *option = table; option && option->name; option++) {
        put_line(".TP\n.BI ", option->name, " \" value\"");
        put_line("", option->help, "");
        if (option->inert)
            put_line("It has no effect: ", option->inert, ".");
        else
            put_values(option);
        if (option->default_text)
            put_line("The default is\n.BR ", option->default_text, " .");
        if (option->needs_restart)
            puts("A change needs a restart.");
    }
}

static void put_engine_tables(void)
{
    for (const struct engine_ops *const *engine = all_engines; *engine; engine++) {
        if ((*engine)->options)
            put_line(".SS For protocol ", (*engine)->name, "");
        put_table((*engine)->options);
        if ((*engine)->on_demand) {
            put_line(".SS Clouds, borders and gateways of ", (*engine)->name, "");
            put_table((*engine)->on_demand->cloud_options);
        }
    }
}

static void put_limits(void)
{
    put_table(limit_options);
    for (const struct engine_ops *const *engine = all_engines; *engine; engine++) {
        if ((*engine)->limits)
            put_line(".SS Limits of ", (*engine)->name, "");
        put_table((*engine)->limits);
    }
}

static void put_interface_tables(void)
{
    struct node_settings settings;
    struct protocol_option storage;

    if (!settings_init(&settings, all_engines))
        exit(EXIT_FAILURE);
    put_table(settings_protocol_option(&settings, &storage));
    put_table(keyless_options);
    settings_clear(&settings);
    for (const struct engine_ops *const *engine = all_engines; *engine; engine++) {
        if ((*engine)->iface_options)
            put_line(".SS For protocol ", (*engine)->name, "");
        put_table((*engine)->iface_options);
    }
}

static void expand(const char *line)
{
    static const struct {
        const char *line;
        const struct config_option *table;
    } tables[] = {
        { "@daemon@\n", daemon_options },
        { "@routing@\n", routing_options },
        { "@filters@\n", filter_words },
        { "@keys@\n", key_words },
    };

    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        if (strcmp(line, tables[i].line) == 0) {
            put_table(tables[i].table);
            return;
        }
    }
    if (strcmp(line, "@engines@\n") == 0)
        put_engine_tables();
    else if (strcmp(line, "@limits@\n") == 0)
        put_limits();
    else if (strcmp(line, "@interfaces@\n") == 0)
        put_interface_tables();
    else
        fputs(line, stdout);
}

int main(void)
{
    char line[BUFSIZ];

    while (fgets(line, sizeof line, stdin))
        expand(line);
    return ferror(stdin) || fflush(stdout) != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
