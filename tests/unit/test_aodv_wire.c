/* The bytes here are written from the diagrams of RFC 3561 5, not by our encoder. */
#include "tests/unit/testing.h"

#include <stdlib.h>

#include "aodv/wire/message.h"
#include "common/base/ip.h"

#define RREQ "01 3800 02 00000007 0a000009 fffffffe 0a000001 00000005 "
#define RREP "02 4018 03 0a000009 00000008 0a000001 00001770 "
#define RERR "03 8000 02 0a000009 00000008 0a00000a 00000009"

static uint8_t bytes[2100];
static size_t size;
static struct message message;

static enum wire_fault decode(const char *hex)
{
    size = from_hex(hex, bytes, sizeof bytes);
    return aodv_decode(bytes, size, &message);
}

static void a_rreq_has_three_flags(void **state)
{
    assert_int_equal(decode(RREQ), WIRE_OK);
    assert_true(message.rreq.gratuitous && message.rreq.destination_only &&
                message.rreq.unknown_seqno);
    assert_int_equal(message.rreq.hop_count, 2);
    assert_int_equal(message.rreq.id, 7);
    assert_string_equal(addr_text(&message.rreq.destination).text, "10.0.0.9");
    assert_int_equal(message.rreq.destination_seqno, 0xfffffffe);
    assert_string_equal(addr_text(&message.rreq.originator).text, "10.0.0.1");
    assert_int_equal(message.rreq.originator_seqno, 5);

    assert_int_equal(decode("01 17ff 02 00000007 0a000009 00000000 0a000001 00000005"), WIRE_OK);
    assert_true(!message.rreq.gratuitous && message.rreq.destination_only &&
                !message.rreq.unknown_seqno);
}

static void a_rrep_may_be_about_a_subnet(void **state)
{
    assert_int_equal(decode(RREP), WIRE_OK);
    assert_true(message.rrep.ack_required);
    assert_int_equal(message.rrep.prefix_size, 24);
    assert_int_equal(message.rrep.hop_count, 3);
    assert_int_equal(message.rrep.destination_seqno, 8);
    assert_int_equal(message.rrep.lifetime_ms, 6000);
    assert_int_equal(decode("02 0000 00 0a000009 00000008 00000000 000007d0"), WIRE_OK);
}

static void a_rerr_lists_at_least_one_destination(void **state)
{
    assert_int_equal(decode(RERR), WIRE_OK);
    assert_true(message.rerr.no_delete);
    assert_int_equal(message.rerr.count, 2);

    const struct unreachable second = aodv_rerr_entry(&message.rerr, 1);
    assert_string_equal(addr_text(&second.destination).text, "10.0.0.10");
    assert_int_equal(second.seqno, 9);
    assert_int_equal(decode("03 0000 00"), WIRE_BAD_FIELD);
}

static void extensions_are_skipped_unless_they_may_not_be(void **state)
{
    assert_int_equal(decode(RREP "7f01 ff 0104 000001f4"), WIRE_OK);
    assert_int_equal(message.rrep.hello_interval_ms, 500);
    assert_int_equal(message.extensions.left, 9);
    assert_int_equal(decode(RREQ "8001 00"), WIRE_MANDATORY_EXTENSION);
    assert_int_equal(decode(RREQ "0502 00"), WIRE_BAD_EXTENSION);
    assert_int_equal(decode(RREQ "05"), WIRE_BAD_EXTENSION);
}

static void impossible_messages_are_told_apart(void **state)
{
    assert_int_equal(decode("09 00"), WIRE_UNKNOWN_TYPE);
    assert_int_equal(decode("01 8000 02 00000007 0a000009 00000000 0a000001 00000005"),
                     WIRE_MULTICAST);
    assert_int_equal(decode("04 0000 00 0a000009 0a000001 00000001"), WIRE_MULTICAST);
    assert_int_equal(decode("01 0000 ff 00000007 0a000009 00000000 0a000001 00000005"),
                     WIRE_BAD_FIELD);
    assert_int_equal(decode("01 0000 00 00000007 0a000009 00000000 7f000001 00000005"),
                     WIRE_BAD_FIELD);
    assert_int_equal(decode("02 0000 00 ffffffff 00000008 0a000001 00001770"), WIRE_BAD_FIELD);
}

static void messages_about_groups_are_left_to_a_variant(void **state)
{
    assert_int_equal(decode("01 8000 02 00000007 ef000009 00000000 0a000001 00000005"), WIRE_OK);
    assert_true(message.rreq.join && aodv_message_is_foreign(&message));
    assert_int_equal(decode("04 4000 00 ef000001 0a000001 00000001"), WIRE_OK);
    assert_true(message.type == AODV_MACT && message.mact.prune &&
                aodv_message_is_foreign(&message));
    assert_int_equal(decode("04 00 600c 00000001 0000000000000002"), WIRE_OK);
    assert_true(message.type == AODV_RREP_ACK && !aodv_message_is_foreign(&message));
}

#define SIX(last) "20010db8 00000000 00000000 000000" #last

static void each_message_encodes_as_it_came_and_none_may_be_cut_short(void **state)
{
    const char *const messages[] = {
        RREQ,
        RREP,
        RERR,
        "0400",
        "10 3000 02 00000007 00000008 00000005" SIX(09) SIX(01),
        "11 4040 02 00000008" SIX(09) SIX(01) "00001770",
        "12 8000 01 00000008" SIX(09),
        "1300",
        "05 4000 03 0a000001 ef000001 00000009",
        "20 00 0002 0102030405060708 abcd",
    };
    uint8_t again[MAX_MESSAGE_BYTES];

    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        assert_int_equal(decode(messages[i]), WIRE_OK);
        assert_int_equal(aodv_encode(&message, again), size);
        assert_memory_equal(again, bytes, size);
        while (size-- > 0)
            assert_int_equal(aodv_decode(bytes, size, &message), WIRE_SHORT);
    }
}

static void seqnos_compare_across_the_wrap(void **state)
{
    assert_true(seqno_is_newer(1, 4294967294));
    assert_true(seqno_is_newer(0x80000000, 0x7fffffff));
    assert_false(seqno_is_newer(4294967295, 1));
    assert_false(seqno_is_newer(5, 5));
    assert_false(seqno_is_newer(0x80000000, 0) || seqno_is_newer(0, 0x80000000));
}

static size_t unreachable_for(const char *hex, uint8_t out[ICMP_ERROR_MAX_BYTES])
{
    struct ip_packet packet;

    size = from_hex(hex, bytes, sizeof bytes);
    assert_true(ip_parse(bytes, size, &packet));
    return ip_make_unreachable(&packet, ADDR("10.0.0.2"), out);
}

static void an_unreachable_quotes_its_cause_but_never_another_error(void **state)
{
    uint8_t out[ICMP_ERROR_MAX_BYTES], expected[64];
    struct ip_packet packet;

    assert_int_equal(unreachable_for("4500 0015 0000 0000 4011 0000 0a000001 0a000009 ab", out),
                     49);
    from_hex("4500 0031 0000 0000 4001 66ca 0a000002 0a000001 0301 b8cd 00000000 4500", expected,
             sizeof expected);
    assert_memory_equal(out, expected, 30);
    assert_int_equal(unreachable_for("4500 0015 0000 0000 4001 0000 0a000001 0a000009 08", out),
                     49);
    assert_int_equal(unreachable_for("4500 0015 0000 0000 4001 0000 0a000001 0a000009 0b", out), 0);
    assert_int_equal(unreachable_for("4500 0015 0000 00b9 4011 0000 0a000001 0a000009 ab", out), 0);
    assert_int_equal(unreachable_for("4500 0015 0000 0000 4011 0000 00000000 0a000009 ab", out), 0);
    assert_false(ip_parse(bytes, size - 1, &packet));
    bytes[0] = 0x60;
    assert_false(ip_parse(bytes, size, &packet));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rreq_has_three_flags),
        cmocka_unit_test(a_rrep_may_be_about_a_subnet),
        cmocka_unit_test(a_rerr_lists_at_least_one_destination),
        cmocka_unit_test(extensions_are_skipped_unless_they_may_not_be),
        cmocka_unit_test(impossible_messages_are_told_apart),
        cmocka_unit_test(messages_about_groups_are_left_to_a_variant),
        cmocka_unit_test(each_message_encodes_as_it_came_and_none_may_be_cut_short),
        cmocka_unit_test(seqnos_compare_across_the_wrap),
        cmocka_unit_test(an_unreachable_quotes_its_cause_but_never_another_error),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
