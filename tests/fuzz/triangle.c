#include "tests/fuzz/triangle.h"

static void open_scene(struct scene *scene, uint16_t options)
{
    struct sim *net = story_create(1);

    lay_out(net, "a1-b a1~c b-c");
    *scene = (struct scene){
        net, at("a1"), { link_from(net, "b", "a1"), link_from(net, "c", "a1") }, 2
    };
    net->medium.tap = triangle_check_packet;
    triangle_configure(net, options);
    boot(at("b"));
    boot(at("c"));
    scene_boot(scene);
    sim_run_for(net, SECONDS(3));
}

void triangle_play(struct cursor input)
{
    struct scene scene;

    open_scene(&scene, get_u16(&input));
    script_play(&scene, input, NULL);
    scene_close(&scene);
}

void triangle_make_seeds(uint16_t option_count)
{
    uint8_t bytes[SEED_BYTES];
    struct writer script = writer_over(bytes, sizeof bytes);

    put_flap_and_restart(&script);
    for (uint16_t options = 0; options < option_count; options++) {
        struct scene scene;
        open_scene(&scene, options);
        script_make_seeds(&scene, options, cursor_written(&script), NULL);
    }
}
