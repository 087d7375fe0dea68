/* Packets and events for a node of a tree with two real neighbours, which inputs may pose as. */
#include "tests/fuzz/script.h"

#include <assert.h>

#include "common/protocols/tree/wire.h"

static void check_packet(void *context, const struct sim_port *from, const struct datagram *sent)
{
    struct tree_message message;

    /* A reload may have given the link to Babel. */
    assert(strcmp(sent->iface->engine->ops->name, "tree") != 0 ||
           tree_decode(cursor_over(sent->bytes, sent->size), &message));
}

static void open_scene(struct scene *scene, uint16_t options)
{
    struct sim *net = story_create(1);

    lay_out(net, "a1-b a1~c b-c");
    *scene = (struct scene){
        net, at("a1"), { link_from(net, "b", "a1"), link_from(net, "c", "a1") }, 2
    };
    net->medium.tap = check_packet;
    configure_all(net, "default protocol tree\ntree-prefix 10.0.0.0/8");
    if (options & 1)
        configure(net, "a1", "max-neighbours 3\nmax-prefixes 10\ntree-window 1\ntree-root false");
    boot(at("b"));
    boot(at("c"));
    scene_boot(scene);
    sim_run_for(net, SECONDS(3));
}

void fuzz_one(struct cursor input)
{
    struct scene scene;

    open_scene(&scene, get_u16(&input));
    script_play(&scene, input, NULL);
    scene_close(&scene);
}

void fuzz_make_seeds(void)
{
    uint8_t bytes[SEED_BYTES];
    struct writer script = writer_over(bytes, sizeof bytes);

    put_flap_and_restart(&script);
    for (uint16_t options = 0; options < 2; options++) {
        struct scene scene;
        open_scene(&scene, options);
        script_make_seeds(&scene, options, cursor_written(&script), NULL);
    }
}
