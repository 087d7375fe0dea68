#include "common/linux/rule_writer.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <stdalign.h>
#include <stdlib.h>

#include "common/base/text.h"

struct found_rules {
    struct policy_rule *rules;
    size_t count;
};

static void collect(const struct nlmsghdr *message, void *context)
{
    struct found_rules *found = context;
    const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *protocol = netlink_attribute(message, sizeof *header, FRA_PROTOCOL);
    const struct nlattr *iif = netlink_attribute(message, sizeof *header, FRA_IIFNAME);

    if (message->nlmsg_type != RTM_NEWRULE || !protocol || header->family != AF_INET ||
        mnl_attr_get_u8(protocol) != OUR_PROTOCOL)
        return;

    struct policy_rule *rules = reallocarray(found->rules, found->count + 1, sizeof *rules);
    if (!rules)
        return;
    rules[found->count] = (struct policy_rule){
        .priority = netlink_u32(netlink_attribute(message, sizeof *header, FRA_PRIORITY), 0),
        .table = netlink_u32(netlink_attribute(message, sizeof *header, FRA_TABLE), header->table),
        .mark = netlink_u32(netlink_attribute(message, sizeof *header, FRA_FWMARK), 0),
        .skips_default =
            netlink_u32(netlink_attribute(message, sizeof *header, FRA_SUPPRESS_PREFIXLEN), 1) == 0,
    };
    struct addr source =
        netlink_addr(netlink_attribute(message, sizeof *header, FRA_SRC), FAMILY_IPV4);
    rules[found->count].source = prefix_of(&source, header->src_len);
    text_copy(rules[found->count].iif, DEVICE_NAME_SIZE, iif ? mnl_attr_get_str(iif) : "");
    *found = (struct found_rules){ rules, found->count + 1 };
}

static bool is_among(const struct policy_rule *rule, const struct policy_rule *rules, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (memcmp(rule, &rules[i], sizeof *rule) == 0)
            return true;
    }
    return false;
}

static bool write_rule(struct route_writer *writer, uint16_t type, const struct policy_rule *rule,
                       struct error *error)
{
    alignas(struct nlmsghdr) char buffer[256] = { 0 };
    struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
    struct fib_rule_hdr *header = mnl_nlmsg_put_extra_header(message, sizeof *header);

    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | (type == RTM_NEWRULE ? NLM_F_CREATE : 0);
    header->family = AF_INET;
    header->action = FR_ACT_TO_TBL;
    mnl_attr_put_u8(message, FRA_PROTOCOL, OUR_PROTOCOL);
    mnl_attr_put_u32(message, FRA_PRIORITY, rule->priority);
    mnl_attr_put_u32(message, FRA_TABLE, rule->table);
    header->src_len = rule->source.length;
    if (rule->source.length)
        netlink_put_addr(message, FRA_SRC, &rule->source.addr);
    if (rule->mark)
        mnl_attr_put_u32(message, FRA_FWMARK, rule->mark);
    if (rule->skips_default)
        mnl_attr_put_u32(message, FRA_SUPPRESS_PREFIXLEN, 0);
    if (rule->iif[0])
        mnl_attr_put_strz(message, FRA_IIFNAME, rule->iif);

    int cause = netlink_request(writer->socket, message, message->nlmsg_len, NULL, NULL);
    if (cause == EOPNOTSUPP || cause == EAFNOSUPPORT)
        return fail(error, "this kernel has no policy routing: enable CONFIG_IP_MULTIPLE_TABLES");
    return !cause || fail(error, "cannot %s policy rule %u: %s",
                          type == RTM_NEWRULE ? "add" : "remove", rule->priority, strerror(cause));
}

bool route_writer_set_rules(struct route_writer *writer, const struct policy_rule *rules,
                            size_t count, struct error *error)
{
    struct found_rules found = { 0 };
    bool ok = true;

    netlink_dump(writer->socket, RTM_GETRULE, sizeof(struct fib_rule_hdr), collect, &found);
    for (size_t i = 0; ok && i < count; i++)
        ok = is_among(&rules[i], found.rules, found.count) ||
             write_rule(writer, RTM_NEWRULE, &rules[i], error);
    for (size_t i = 0; ok && i < found.count; i++)
        ok = is_among(&found.rules[i], rules, count) ||
             write_rule(writer, RTM_DELRULE, &found.rules[i], error);
    free(found.rules);
    return ok;
}
