#include "common/node/input/iface_set.h"

#include "common/base/text.h"
#include "common/node/node.h"

struct iface *iface_find(const struct node *node, const char *name)
{
    char key[DEVICE_NAME_SIZE] = "";

    return text_copy(key, sizeof key, name) ? hash_find(&node->ifaces_by_name, key) : NULL;
}

static enum iface_choice choose(const struct node *node, const char *name)
{
    const struct node_settings *settings = node->settings;
    enum iface_choice choice = iface_rules_choose(&settings->ifaces, name);

    if (choice != IFACE_BY_PATTERN)
        return choice;
    /* No pattern matches the loopback device or our own TUN device. */
    if (strcmp(name, POLICY_LOCAL_IIF) == 0 || strcmp(name, settings->cloud->trap_name) == 0)
        return IFACE_NOT_CHOSEN;
    return settings_use_engine(settings, settings_engine_for(settings, name)) ? choice
                                                                              : IFACE_NOT_CHOSEN;
}

void iface_detach(struct iface *iface)
{
    if (!iface || !iface->device)
        return;
    iface->device->iface = NULL;
    iface->device = NULL;
    iface_review(iface);
    if (choose(iface->engine->node, iface->name) != IFACE_BY_NAME)
        iface_destroy(iface);
}

void iface_attach(struct node *node, struct device *device)
{
    const char *name = device->info.name;

    /* An older device of this name may have gone without our seeing the event. */
    iface_detach(iface_find(node, name));
    device->iface = iface_find(node, name);
    if (!device->iface && choose(node, name))
        device->iface = iface_create(node, name);
    if (device->iface)
        device->iface->device = device;
}

static bool is_still_wanted(const struct iface *iface)
{
    const struct node *node = iface->engine->node;
    enum iface_choice choice = choose(node, iface->name);

    return (choice == IFACE_BY_NAME || (choice && iface->device)) &&
           settings_engine_for(node->settings, iface->name) == iface->engine->index;
}

static void update(struct iface *iface)
{
    struct engine *engine = iface->engine;

    if (!is_still_wanted(iface)) {
        log_info(engine->log, "%s: no longer running %s", iface->name, engine->ops->name);
        iface_say_goodbye(iface);
        iface_destroy(iface);
        return;
    }
    settings_refill(engine->node->settings, iface->name, iface->settings);
    list_for_each(neighbour, &iface->neighbours, struct neighbour, link)
        liveness_follow_settings(neighbour);
    if (settings_key_is_unusable(engine->node->settings, iface->name))
        iface_say_goodbye(iface);
    else if (iface->up && engine->ops->iface_reconfigured)
        engine->ops->iface_reconfigured(engine, iface);
    iface_review(iface);
}

void ifaces_follow_settings(struct node *node)
{
    list_for_each_safe(iface, &node->ifaces, struct iface, link)
        update(iface);
    list_for_each(rule, &node->settings->ifaces.named, struct iface_rule, link) {
        if (!rule->excludes && !iface_find(node, rule->name))
            iface_create(node, rule->name);
    }
    list_for_each(device, &node->devices, struct device, link) {
        if (!device->iface)
            iface_attach(node, device);
    }
}
