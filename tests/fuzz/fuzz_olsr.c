/* Packets and events for an OLSR router of either form. */
#include "tests/fuzz/triangle.h"

#include <assert.h>

#include "common/protocols/olsr/wire.h"

void triangle_check_packet(void *context, const struct sim_port *from, const struct datagram *sent)
{
    struct cursor in = cursor_over(sent->bytes, sent->size);
    uint16_t seqno;

    /* A reload may have given the link to Babel. */
    assert(strncmp(sent->iface->engine->ops->name, "olsr", 4) != 0 ||
           olsr_open_packet(&in, sent->source.family, &seqno));
}

void triangle_configure(struct sim *net, uint16_t options)
{
    char config[128];

    snprintf(config, sizeof config, "default protocol %s hello-interval 0.5\n%s",
             options & 2 ? "olsr-etx" : "olsr",
             options & 1 ? "max-neighbours 3\nmax-prefixes 10\nolsr-max-tuples 8" : "");
    configure_all(net, config);
}

void fuzz_one(struct cursor input)
{
    triangle_play(input);
}

void fuzz_make_seeds(void)
{
    triangle_make_seeds(4);
}
