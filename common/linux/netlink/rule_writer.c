#include "common/linux/netlink/rule_writer.h"

#include <errno.h>
#include <linux/fib_rules.h>

#include "common/base/text.h"

#define REMOVALS_PER_DUMP 32

/*
 * This is on the stack, so that a shortage of memory cannot leave the rules out of step with the
 * routes, which could cause a loop.
 */
struct dump_context {
    const struct policy_rule *wanted;
    size_t wanted_count, unwanted_count;
    uint8_t present[MAX_POLICY_RULES / 8]; /* a bit for each wanted rule */
    struct policy_rule unwanted[REMOVALS_PER_DUMP];
};

static struct policy_rule parse_rule(const struct nlmsghdr *message)
{
    const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
    const enum family family = family_from_af(header->family);
    const struct nlattr *iif = netlink_attribute(message, sizeof *header, FRA_IIFNAME);
    const struct addr source =
        netlink_addr(netlink_attribute(message, sizeof *header, FRA_SRC), family);
    struct policy_rule rule = {
        .priority = netlink_u32(netlink_attribute(message, sizeof *header, FRA_PRIORITY), 0),
        .table = netlink_u32(netlink_attribute(message, sizeof *header, FRA_TABLE), header->table),
        .mark = netlink_u32(netlink_attribute(message, sizeof *header, FRA_FWMARK), 0),
        .family = family,
        .skips_default =
            netlink_u32(netlink_attribute(message, sizeof *header, FRA_SUPPRESS_PREFIXLEN), 1) == 0,
        .source = prefix_of(&source, header->src_len),
    };

    text_copy(rule.iif, sizeof rule.iif, iif ? mnl_attr_get_str(iif) : "");
    return rule;
}

static void classify_rule(const struct nlmsghdr *message, void *context)
{
    struct dump_context *dump_context = context;
    const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *protocol = netlink_attribute(message, sizeof *header, FRA_PROTOCOL);
    bool is_wanted = false;

    if (message->nlmsg_type != RTM_NEWRULE || !protocol || !family_from_af(header->family) ||
        mnl_attr_get_u8(protocol) != OUR_PROTOCOL)
        return;

    const struct policy_rule rule = parse_rule(message);
    for (size_t i = 0; i < dump_context->wanted_count; i++) {
        if (memcmp(&rule, &dump_context->wanted[i], sizeof rule) == 0) {
            is_wanted = true;
            dump_context->present[i / 8] |= (uint8_t)(1 << i % 8);
        }
    }
    if (!is_wanted && dump_context->unwanted_count < REMOVALS_PER_DUMP)
        dump_context->unwanted[dump_context->unwanted_count++] = rule;
}

static bool write_rule(struct route_writer *writer, uint16_t type, const struct policy_rule *rule,
                       struct error *error)
{
    const struct fib_rule_hdr header = { family_to_af(rule->family), .src_len = rule->source.length,
                                         .action = FR_ACT_TO_TBL };
    struct netlink_buffer buffer;
    struct nlmsghdr *message = netlink_begin(
        &buffer, type, type == RTM_NEWRULE ? NLM_F_CREATE | NLM_F_EXCL : 0, &header, sizeof header);

    mnl_attr_put_u8(message, FRA_PROTOCOL, OUR_PROTOCOL);
    mnl_attr_put_u32(message, FRA_PRIORITY, rule->priority);
    mnl_attr_put_u32(message, FRA_TABLE, rule->table);
    if (rule->source.length)
        netlink_put_addr(message, FRA_SRC, &rule->source.addr);
    if (rule->mark)
        mnl_attr_put_u32(message, FRA_FWMARK, rule->mark);
    if (rule->skips_default)
        mnl_attr_put_u32(message, FRA_SUPPRESS_PREFIXLEN, 0);
    if (rule->iif[0])
        mnl_attr_put_strz(message, FRA_IIFNAME, rule->iif);

    int cause = netlink_request(writer->socket, message, message->nlmsg_len, NULL, NULL);
    /* The rule may exist after all: a dump can skip rules while another program deletes some. */
    if (cause == EEXIST)
        return true;
    if (cause == EOPNOTSUPP || cause == EAFNOSUPPORT)
        return fail(error, "this kernel has no policy routing: enable CONFIG_%s_MULTIPLE_TABLES",
                    rule->family == FAMILY_IPV4 ? "IP" : "IPV6");
    return !cause || fail(error, "cannot %s policy rule %u: %s",
                          type == RTM_NEWRULE ? "add" : "remove", rule->priority, strerror(cause));
}

bool route_writer_set_rules(struct route_writer *writer, const struct policy_rule *rules,
                            size_t count, struct error *error)
{
    struct dump_context dump_context;
    bool ok = true;

    do {
        dump_context = (struct dump_context){ rules, count };
        netlink_dump(writer->socket, RTM_GETRULE, sizeof(struct fib_rule_hdr), classify_rule,
                     &dump_context);
        for (size_t i = 0; ok && i < count; i++)
            ok = dump_context.present[i / 8] & 1 << i % 8 ||
                 write_rule(writer, RTM_NEWRULE, &rules[i], error);
        for (size_t i = 0; ok && i < dump_context.unwanted_count; i++)
            ok = write_rule(writer, RTM_DELRULE, &dump_context.unwanted[i], error);
    } while (ok && dump_context.unwanted_count == REMOVALS_PER_DUMP);
    return ok;
}
