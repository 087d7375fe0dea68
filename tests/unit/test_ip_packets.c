/* Reading IPv6 packets, and the errors that answer them. */
#include "tests/unit/testing.h"

#include "common/base/ip.h"

static uint8_t bytes[2000], error[ICMP_ERROR_MAX_BYTES];

static struct ip_packet packet_of(uint8_t protocol, const char *hex, size_t padding)
{
    const size_t size = IPV6_HEADER_BYTES + from_hex(hex, bytes + IPV6_HEADER_BYTES, 100) + padding;
    struct ip_packet packet;

    ip_put_header(bytes, size, protocol, ADDR("2001:db8::1"), ADDR("2001:db8::2"));
    assert_false(ip_parse(bytes, size - 1, &packet));
    assert_true(ip_parse(bytes, size, &packet));
    return packet;
}

static size_t error_for(struct ip_packet packet)
{
    return ip_make_unreachable(&packet, ADDR("2001:db8::9"), error);
}

static void extension_headers_are_skipped_while_they_are_whole(void **state)
{
    struct ip_packet packet = packet_of(0, "2c00 0000 0000 0000  1100 0001 0000 0007  abcd", 0);

    assert_int_equal(packet.protocol, IP_PROTOCOL_UDP);
    assert_int_equal(packet.header_size, IPV6_HEADER_BYTES + 16);
    assert_false(packet.later_fragment);
    assert_true(packet_of(44, "3c00 0008 0000 0007  1100 0000 0000 0000", 0).later_fragment);
    assert_int_equal(packet_of(60, "1101 0000 0000 0000", 0).header_size, IPV6_HEADER_BYTES);
    assert_int_equal(packet_of(60, "", 0).header_size, IPV6_HEADER_BYTES);
}

static void an_error_fits_the_least_mtu_and_goes_to_the_sender(void **state)
{
    struct ip_packet made;

    assert_true(ip_parse(error, error_for(packet_of(IP_PROTOCOL_UDP, "", 1460)), &made));
    assert_int_equal(made.size, 1280);
    assert_int_equal(made.protocol, IPV6_PROTOCOL_ICMP);
    assert_true(addr_equal(&made.destination, ADDR("2001:db8::1")));
    assert_memory_equal(error + IPV6_HEADER_BYTES, "\1\3", 2);
}

static void no_error_answers_an_error_or_a_later_fragment(void **state)
{
    assert_int_not_equal(error_for(packet_of(IPV6_PROTOCOL_ICMP, "8000 0000", 0)), 0);
    assert_int_equal(error_for(packet_of(IPV6_PROTOCOL_ICMP, "0103 0000", 0)), 0);
    assert_int_equal(error_for(packet_of(60, "3a00 0000 0000 0000  0200 0000", 0)), 0);
    assert_int_equal(error_for(packet_of(44, "1100 0008 0000 0007", 0)), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(extension_headers_are_skipped_while_they_are_whole),
        cmocka_unit_test(an_error_fits_the_least_mtu_and_goes_to_the_sender),
        cmocka_unit_test(no_error_answers_an_error_or_a_later_fragment),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
