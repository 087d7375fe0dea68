/* Parses the filter statements: `in`, `out`, `redistribute` and `install`. */
#include "common/config/statements.h"
#include "common/config/suggest.h"

/*
 * A rule being parsed. Its length bounds are applied after each word, so repeated ones all count.
 */
struct draft {
    struct filter_rule rule;
    uint32_t protocol, metric;
    uint32_t eq, le, ge, src_eq, src_le, src_ge;
    char engine_name[OPTION_TEXT_SIZE];
};

#define WORD(word, kind, field) OPTION(word, kind, struct draft, field)

const struct config_option filter_words[] = {
    { WORD("ip", config_prefix, rule.destination.within),
      HELP("Matches routes within the prefix. For the default route alone, add eq 0.") },
    { WORD("eq", config_number, eq), .max = ADDR_MAX_BITS,
      HELP("Matches prefixes of this length.") },
    { WORD("le", config_number, le), .max = ADDR_MAX_BITS,
      HELP("Matches prefixes of at most this length.") },
    { WORD("ge", config_number, ge), .max = ADDR_MAX_BITS,
      HELP("Matches prefixes of at least this length.") },
    { WORD("src-ip", config_prefix, rule.source.within), HELP("Like ip, for the source prefix.") },
    { WORD("src-eq", config_number, src_eq), .max = ADDR_MAX_BITS,
      HELP("Like eq, for the source prefix, whose length is 0 in an ordinary route.") },
    { WORD("src-le", config_number, src_le), .max = ADDR_MAX_BITS,
      HELP("Like le, for the source prefix.") },
    { WORD("src-ge", config_number, src_ge), .max = ADDR_MAX_BITS,
      HELP("Like ge, for the source prefix.") },
    { WORD("neigh", config_addr, rule.neighbour), HELP("Matches the sender, in an in rule.") },
    { WORD("id", config_router_id, rule.origin), HELP("Matches the originator.") },
    { WORD("if", config_iface_pattern, rule.iface),
      HELP("Matches the interface of the update, route or address. It may be a pattern.") },
    { WORD("proto", config_number, protocol), .max = UINT8_MAX,
      HELP("Matches the kernel's protocol number, in a redistribute rule.") },
    { WORD("protocol", config_string, engine_name),
      HELP("Matches the routes that this protocol has learnt, in a redistribute rule. They are "
           "passed to the node's other proactive protocols.") },
    { WORD("metric", config_number, metric), .max = METRIC_INFINITY,
      HELP("Allows the route. In and out rules add this to its metric, and redistribute makes "
           "it the metric.") },
    { WORD("src-prefix", config_prefix, rule.action.source_prefix),
      HELP("Redistributes the route as specific to this source.") },
    { WORD("table", config_number, rule.action.table), .min = 1, .max = UINT32_MAX,
      HELP("Installs the route in this kernel table.") },
    { WORD("pref-src", config_addr, rule.action.preferred_source),
      HELP("Installs the route with this preferred source address.") },
    { NULL },
};

/* Words that take no value. Each is short for a word above with a fixed value. */
static const struct {
    const char *word;
    size_t offset;
    uint32_t value;
} bare_words[] = {
    { "allow", offsetof(struct draft, metric), 0 },
    { "deny", offsetof(struct draft, metric), METRIC_INFINITY },
    { "local", offsetof(struct draft, protocol), PROTOCOL_LOCAL },
};

static bool parse_word(struct lexer *lexer, const char *word, struct draft *draft)
{
    const struct config_option *option = option_find(filter_words, word);
    struct suggestion suggestion = { .word = word };

    if (option)
        return lex_value(lexer, option, draft);
    for (size_t i = 0; i < COUNT_OF(bare_words); i++) {
        if (strcmp(word, bare_words[i].word) == 0) {
            memcpy((char *)draft + bare_words[i].offset, &bare_words[i].value, sizeof(uint32_t));
            return true;
        }
        suggest_word(&suggestion, bare_words[i].word);
    }
    suggest_options(&suggestion, filter_words);
    return fail_unknown(
        &suggestion, "filter word",
        "a selector such as ip, eq, if, proto or local, or an action such as allow, deny or metric",
        lexer->error);
}

static void narrow(struct prefix_selector *selector, uint32_t eq, uint32_t le, uint32_t ge)
{
    uint32_t low = MAX(option_or(eq, 0), option_or(ge, 0)), high = MIN(eq, le);

    selector->min_length = (uint8_t)MAX(selector->min_length, low);
    selector->max_length = (uint8_t)MIN(selector->max_length, high);
}

static bool infer_family(struct filter_rule *rule, const char *word, struct error *error)
{
    const struct addr *addrs[] = { &rule->destination.within.addr, &rule->source.within.addr,
                                   &rule->action.source_prefix.addr,
                                   &rule->action.preferred_source };

    for (size_t i = 0; i < COUNT_OF(addrs); i++) {
        if (!addr_is_set(addrs[i]))
            continue;
        if (rule->family && rule->family != addrs[i]->family)
            return fail(error, "'%s' mixes address families: expected %s, as earlier in the rule",
                        word, rule->family == FAMILY_IPV4 ? "IPv4" : "IPv6");
        rule->family = addrs[i]->family;
    }
    return true;
}

static bool bounds_length(const struct prefix_selector *selector)
{
    return selector->min_length > 0 || selector->max_length < ADDR_MAX_BITS;
}

/* As in babeld, every word is accepted in every kind of filter. Warn where it has no effect. */
static void note_misplaced(struct config *config, const struct filter_rule *rule,
                           enum filter_list list)
{
    if (list != FILTER_REDISTRIBUTE && rule->protocol)
        note_no_effect(config,
                       rule->protocol >= PROTOCOL_ENGINE  ? "protocol"
                       : rule->protocol == PROTOCOL_LOCAL ? "local"
                                                          : "proto",
                       "outside 'redistribute' the rule never matches");
    if (list != FILTER_IN && addr_is_set(&rule->neighbour))
        note_no_effect(config, "neigh", "outside 'in' the rule never matches");
    if (list == FILTER_REDISTRIBUTE && rule->origin)
        note_no_effect(config, "id", "in 'redistribute' the rule never matches");
    if (list != FILTER_INSTALL && rule->action.table)
        note_no_effect(config, "table", "it belongs in an 'install' rule");
    if (list != FILTER_INSTALL && addr_is_set(&rule->action.preferred_source))
        note_no_effect(config, "pref-src", "it belongs in an 'install' rule");
    if (list != FILTER_REDISTRIBUTE && rule->action.source_prefix.length)
        note_no_effect(config, "src-prefix", "it belongs in a 'redistribute' rule");
    else if (rule->protocol >= PROTOCOL_ENGINE && rule->action.source_prefix.length)
        note_no_effect(config, "src-prefix", "another protocol's route keeps its own source");
}

static bool find_engine(const struct config *config, struct draft *draft, struct error *error)
{
    for (size_t i = 0; i < config->node.engine_count; i++) {
        const struct engine_ops *ops = config->node.engines[i].ops;
        if (ops->counts_crossings && strcmp(ops->name, draft->engine_name) == 0) {
            draft->protocol = (uint32_t)(PROTOCOL_ENGINE + i);
            return true;
        }
    }
    fail(error, "the routes of '%s' cannot be passed on: expected one of", draft->engine_name);
    for (size_t i = 0; i < config->node.engine_count; i++) {
        const struct error start = *error;
        if (config->node.engines[i].ops->counts_crossings)
            fail(error, "%s %s", start.text, config->node.engines[i].ops->name);
    }
    mention_engines_left_out(config, error);
    return false;
}

bool parse_filter(struct config *config, struct lexer *lexer, enum filter_list list)
{
    struct draft draft = { .rule = { .destination.max_length = ADDR_MAX_BITS,
                                     .source.max_length = ADDR_MAX_BITS } };
    struct filter_rule *rule = &draft.rule;

    draft.eq = draft.le = draft.ge = draft.src_eq = draft.src_le = draft.src_ge = OPTION_UNSET;
    for (const char *word; (word = lex_word(lexer));) {
        if (!parse_word(lexer, word, &draft) || !infer_family(rule, lexer->word, lexer->error))
            return false;
        narrow(&rule->destination, draft.eq, draft.le, draft.ge);
        narrow(&rule->source, draft.src_eq, draft.src_le, draft.src_ge);
    }
    if (lexer->failed || (draft.engine_name[0] && !find_engine(config, &draft, lexer->error)))
        return false;
    rule->action.file = config->origin;
    rule->action.line = config->line;
    rule->protocol = (uint16_t)draft.protocol;
    rule->action.metric = (uint16_t)draft.metric;
    if (!rule->family && (bounds_length(&rule->destination) || bounds_length(&rule->source)))
        rule->family = FAMILY_IPV6;
    note_misplaced(config, rule, list);
    return filters_append(&config->node.filters, list, rule) ||
           fail_no_room(lexer->error, "no room for the rule: expected at most %d",
                        MAX_FILTER_RULES);
}
