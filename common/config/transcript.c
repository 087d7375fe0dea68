#include "common/config/transcript.h"

#include <stdlib.h>

static bool add(struct list *lines, const struct config_option *option, const char *text,
                size_t length)
{
    struct transcript_line *line = calloc(1, sizeof *line + length + 1);

    if (!line)
        return false;
    line->option = option;
    memcpy(line->text, text, length);
    list_append(lines, &line->link);
    return true;
}

void transcript_init(struct transcript *transcript)
{
    list_init(&transcript->settings);
    list_init(&transcript->filters);
}

static void clear_lines(struct list *lines)
{
    list_for_each_safe(line, lines, struct transcript_line, link)
        free(line);
}

void transcript_clear(struct transcript *transcript)
{
    clear_lines(&transcript->settings);
    clear_lines(&transcript->filters);
}

static bool copy_lines(struct list *to, const struct list *from)
{
    list_for_each(line, from, struct transcript_line, link) {
        if (!add(to, line->option, line->text, strlen(line->text)))
            return false;
    }
    return true;
}

bool transcript_copy(struct transcript *to, const struct transcript *from)
{
    return copy_lines(&to->settings, &from->settings) && copy_lines(&to->filters, &from->filters);
}

bool transcript_add_setting(struct transcript *transcript, const struct config_option *option,
                            const char *value)
{
    /* For some types, "auto" leaves an earlier value in force. */
    const bool replaces =
        !option->type->is_list && !(option->type->can_be_unset && option_is_auto(value));

    list_for_each_safe(line, &transcript->settings, struct transcript_line, link) {
        if (line->option == option && (replaces || strcmp(line->text, value) == 0)) {
            list_remove(&line->link);
            free(line);
        }
    }
    return add(&transcript->settings, option, value, strlen(value));
}

bool transcript_add_filter(struct transcript *transcript, const char *start, const char *end)
{
    while (start < end && strchr(" \t\r", *start))
        start++;
    while (end > start && strchr(" \t\r", end[-1]))
        end--;
    return add(&transcript->filters, NULL, start, (size_t)(end - start));
}
