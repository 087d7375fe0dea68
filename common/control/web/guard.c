/* Who may read the page, and who may start a search. */
#include <limits.h>
#include <netinet/in.h>
#include <nettle/memops.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/control/web/server.h"

#define BEARER "Bearer "
#define IPV4_LOOPBACK_NETWORK 127

static const char *header(const struct visit *visit, const char *name)
{
    return visit_value(visit, MHD_HEADER_KIND, name);
}

static bool is_listed(const char *list, const char *name)
{
    for (size_t length; *list; list += length + (list[length] == ',')) {
        length = strcspn(list, ",");
        if (length && length == strlen(name) && strncasecmp(list, name, length) == 0)
            return true;
    }
    return false;
}

/* Another site could point a name of its own at this host, and then count as the page's origin. */
static bool is_our_name(const struct web_settings *settings, const char *host)
{
    char name[OPTION_TEXT_SIZE], own[HOST_NAME_MAX + 1] = "", usual[2 * sizeof own + 32];
    const bool has_brackets = host[0] == '[';
    struct addr addr;

    host += has_brackets;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(host, has_brackets ? "]" : ":"), host);
    gethostname(own, HOST_NAME_MAX);
    snprintf(usual, sizeof usual, "localhost,%s,%s.local", own, own);
    return addr_parse(name, &addr) || is_listed(usual, name) || is_listed(settings->hosts, name);
}

static bool comes_from_another_site(const struct visit *visit)
{
    const char *site = header(visit, "Sec-Fetch-Site"), *origin = header(visit, "Origin");
    const char *host = header(visit, "Host"), *authority = origin ? strstr(origin, "://") : NULL;

    return (site && !is_listed("same-origin,none", site)) ||
           (origin && !(authority && host && strcasecmp(authority + strlen("://"), host) == 0));
}

struct objection guard_reading(const struct visit *visit, bool is_front_page)
{
    const char *host = header(visit, "Host");

    if (host && !is_our_name(&visit->server->settings, host))
        return (struct objection){ MHD_HTTP_FORBIDDEN,
                                   "use this host's address, or add its name to 'web-hosts'" };
    /* A link from elsewhere may lead to the page, which holds no data itself. */
    if (!is_front_page && comes_from_another_site(visit))
        return (struct objection){ MHD_HTTP_FORBIDDEN, "other web sites may not use this one" };
    return (struct objection){ 0 };
}

/* What a proxy on this host passes on is not local. */
static bool is_local(const struct visit *visit)
{
    const struct sockaddr *peer =
        visit->server->http
            .get_connection_info(visit->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)
            ->client_addr;
    const struct in6_addr *ipv6 = &((const struct sockaddr_in6 *)(const void *)peer)->sin6_addr;
    const uint8_t *ipv4 = (const void *)&((const struct sockaddr_in *)(const void *)peer)->sin_addr;

    if (header(visit, "Forwarded") || header(visit, "X-Forwarded-For") ||
        header(visit, "X-Real-IP"))
        return false;
    if (peer->sa_family == AF_INET)
        return ipv4[0] == IPV4_LOOPBACK_NETWORK;
    return IN6_IS_ADDR_LOOPBACK(ipv6) ||
           (IN6_IS_ADDR_V4MAPPED(ipv6) && ipv6->s6_addr[12] == IPV4_LOOPBACK_NETWORK);
}

static struct objection check_token(const struct visit *visit)
{
    struct web_server *server = visit->server;
    const char *given = header(visit, "Authorization");
    char padded[sizeof server->settings.token] = "";

    if (!server->settings.token[0])
        return (struct objection){ MHD_HTTP_FORBIDDEN, "only this host may start a search, since "
                                                       "it has no 'web-token-file'" };
    if (!given || strncasecmp(given, BEARER, strlen(BEARER)) != 0)
        return (struct objection){ MHD_HTTP_UNAUTHORIZED, "a search needs the token" };
    if (ratelimit_next_us(&server->guesses) > node_now_us(server->node))
        return (struct objection){ MHD_HTTP_TOO_MANY_REQUESTS,
                                   "too many wrong tokens; wait a second" };
    text_copy(padded, sizeof padded, given + strlen(BEARER));
    if (memeql_sec(padded, server->settings.token, sizeof padded))
        return (struct objection){ 0 };
    ratelimit_take(&server->guesses, node_now_us(server->node));
    return (struct objection){ MHD_HTTP_UNAUTHORIZED, "that is not the token" };
}

struct objection guard_searching(const struct visit *visit)
{
    const struct objection objection =
        is_local(visit) ? (struct objection){ 0 } : check_token(visit);

    if (objection.status ||
        ratelimit_take(&visit->server->searches, node_now_us(visit->server->node)))
        return objection;
    return (struct objection){ MHD_HTTP_TOO_MANY_REQUESTS, "too many searches; wait a second" };
}
