/* Packets and events for a DSR node with two neighbours, which inputs may pose as. */
#include "tests/fuzz/script.h"

#include <assert.h>

#include "common/protocols/dsr/wire.h"

#define CLOUD "interface radio protocol dsr\ndsr-prefix 10.1.0.0/16\nmesh-prefix 10.0.0.0/8\n"
#define SMALL_LIMITS                                                                               \
    "max-neighbours 2\nmax-prefixes 4\ndsr-max-links 4\ndsr-max-requests 2\ndsr-max-searches 2\n"  \
    "dsr-max-delayed 1\ndsr-rexmt-buffer-size 1"

enum { BORDER = 1, LIMITED = 2, SMALL_MTU = 4, OVERHEARD = 8 };

static void check_packet(void *context, const struct sim_port *from, const struct datagram *sent)
{
    struct dsr_packet packet;

    assert(!from->transport.ip_protocol ||
           (dsr_decode(cursor_over(sent->bytes, sent->size), &packet) &&
            sent->size <= from->device.mtu_bytes));
}

static void open_scene(struct scene *scene, uint16_t options)
{
    struct sim *net = story_create(1);

    lay_out(net, options & BORDER ? "a1~b1 a1~c1 c1~d1 a1-r" : "a1~b1 a1~c1 c1~d1");
    *scene = (struct scene){
        net, at("a1"), { link_from(net, "b1", "a1"), link_from(net, "c1", "a1") }, 2
    };
    net->medium.tap = check_packet;
    list_for_each(node, &net->nodes, struct sim_node, link) {
        sim_configure(node, sim_find_port(node, "radio") ? CLOUD : "");
        if (node != scene->subject)
            boot(node);
    }
    sim_configure(scene->subject, options & LIMITED ? SMALL_LIMITS : "dsr-subnet 192.0.2.0/24");
    if (options & SMALL_MTU)
        sim_find_port(scene->subject, "radio")->device.mtu_bytes = 76;
    scene_boot(scene);
    sim_run_for(net, SECONDS(1));
}

static bool overhears;

/* Mends the IP header's length, which a mutation would otherwise have to keep right by chance. */
static void frame(const struct sim_port *from, const struct datagram *addresses,
                  struct cursor bytes, struct writer *out)
{
    struct iface *iface = addresses->iface;

    put_span(out, bytes);
    if (out->used < IPV4_HEADER_BYTES)
        return;
    set_u16_at(out->start, IPV4_LENGTH_AT, out->used);
    if (overhears && iface && engine_forwards_data(iface->engine))
        iface->engine->ops->on_demand->datagram_overheard(
            iface->engine, &(struct datagram){ iface, .bytes = out->start, .size = out->used });
}

void fuzz_one(struct cursor input)
{
    const uint16_t options = get_u16(&input);
    struct scene scene;

    open_scene(&scene, options);
    overhears = options & OVERHEARD;
    script_play(&scene, input, frame);
    scene_close(&scene);
}

void fuzz_make_seeds(void)
{
    uint8_t bytes[SEED_BYTES];
    struct writer script = writer_over(bytes, sizeof bytes);

    put_data_step(&script, 0, "10.1.0.4");
    put_step(&script, STEP_WAIT, WAIT_AWHILE);
    put_data_step(&script, 1, "10.0.0.5");
    put_step(&script, STEP_MUTE, 1);
    put_data_step(&script, 0, "10.1.0.4");
    put_data_step(&script, UINT8_MAX, "10.1.0.2");
    put_step(&script, STEP_WAIT, WAIT_AWHILE);
    put_flap_and_restart(&script);
    for (uint16_t options = 0; options < 16; options++) {
        struct scene scene;
        open_scene(&scene, options);
        script_make_seeds(&scene, options, cursor_written(&script), NULL);
    }
}
