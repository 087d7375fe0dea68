#include "common/control/babeld/status.h"

#include "common/control/babeld/dump.h"
#include "common/control/babeld/lines.h"

struct printer {
    struct flat_record record;
    struct dump dump;
    FILE *out;
};

static void print_record(struct flat_record *record)
{
    const struct printer *printer = container_of(record, struct printer, record);
    struct line line;

    if (status_line(&line, printer->dump.subject, record))
        fputs(line.text, printer->out);
}

void babeld_print_status(const struct node *node, FILE *out)
{
    const struct identity identity = babeld_identity(node);
    struct printer printer = { .out = out };

    flat_record_init(&printer.record, print_record);
    fprintf(out, "\nMy id %s seqno %u\n", identity.router_id, identity.seqno);
    while (!printer.dump.is_done && dump_next_part(&printer.dump, node, &printer.record.sink))
        continue;
    fflush(out);
}
