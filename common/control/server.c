#include "common/control/server.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/control/commands.h"
#include "common/control/json_sink.h"
#include "common/control/protocol.h"

/* One place in this many is kept, so that other users cannot lock the operator out. */
#define OPERATOR_SHARE 4
#define PATIENCE_US SECONDS(30)
#define PAUSE_US MILLISECONDS(20)

struct client {
    struct list link;
    struct control_server *server;
    ev_io watcher;
    struct timer patience;

    char line[CONTROL_REQUEST_BYTES];
    size_t line_size;
    struct request request;
    enum progress progress;
    struct timer pause;

    char *output;
    size_t output_size, sent_size;
};

static void drop_client(struct client *client)
{
    ev_io_stop(client->server->ev, &client->watcher);
    timer_stop(&client->patience);
    timer_stop(&client->pause);
    if (!client->request.awaits_exit)
        close(client->watcher.fd);
    client->server->client_count--;
    list_remove(&client->link);
    free(client->output);
    free(client);
}

static void lose_patience(struct timer *timer)
{
    drop_client(container_of(timer, struct client, patience));
}

static bool print_record(void *stream, const json_t *object)
{
    return json_dumpf(object, stream, JSON_COMPACT) == 0 && fputc('\n', stream) != EOF;
}

static bool print_ending(const struct client *client, FILE *stream)
{
    if (client->progress == ANSWER_FAILED)
        return fprintf(stream, CONTROL_ERROR "%s\n", client->request.error.text) > 0;
    if (client->progress == ANSWER_DONE)
        return fputs(CONTROL_OK "\n", stream) != EOF;
    return client->progress != ANSWER_LATER || fputs(CONTROL_STILL_WORKING, stream) != EOF;
}

/* An answer that lacks anything for want of memory is not sent, so the client sees no "ok". */
static bool produce(struct client *client)
{
    free(client->output);
    client->output = NULL;
    client->sent_size = 0;

    FILE *stream = open_memstream(&client->output, &client->output_size);
    if (!stream)
        return false;

    struct json_sink json = json_sink_for(print_record, stream);
    client->progress = request_answer(&client->request, client->server->node, &json.sink);

    const bool is_whole = !json.failed && print_ending(client, stream);
    return fclose(stream) == 0 && is_whole && client->output;
}

static void write_answer(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct client *client = container_of(watcher, struct client, watcher);

    if (client->sent_size == client->output_size && client->progress == ANSWER_LATER) {
        ev_io_stop(ev, watcher);
        timer_in(&client->pause, PAUSE_US);
        return;
    }
    if (client->sent_size == client->output_size &&
        !(client->progress == ANSWER_MORE && produce(client))) {
        drop_client(client);
        return;
    }

    ssize_t sent = send(watcher->fd, client->output + client->sent_size,
                        client->output_size - client->sent_size, MSG_NOSIGNAL);
    if (sent >= 0) {
        client->sent_size += (size_t)sent;
        timer_in(&client->patience, PATIENCE_US);
    } else if (errno != EAGAIN) {
        drop_client(client);
    }
}

static void end_pause(struct timer *timer)
{
    struct client *client = container_of(timer, struct client, pause);

    client->progress = ANSWER_MORE;
    ev_io_start(client->server->ev, &client->watcher);
}

static void read_request(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct client *client = container_of(watcher, struct client, watcher);
    ssize_t size = read(watcher->fd, client->line + client->line_size,
                        sizeof client->line - 1 - client->line_size);

    if (size <= 0) {
        if (size == 0 || errno != EAGAIN)
            drop_client(client);
        return;
    }
    client->line_size += (size_t)size;
    if (!memchr(client->line, '\n', client->line_size) &&
        client->line_size < sizeof client->line - 1)
        return;
    client->line[strcspn(client->line, "\r\n")] = '\0';
    request_parse(&client->request, client->line);
    if (!produce(client)) {
        drop_client(client);
        return;
    }
    ev_io_stop(ev, watcher);
    ev_io_init(watcher, write_answer, watcher->fd, EV_WRITE);
    ev_io_start(ev, watcher);
    write_answer(ev, watcher, EV_WRITE); /* there may be no next turn */
}

static bool is_operator(int fd)
{
    struct ucred peer;

    return control_peer(fd, &peer) && (peer.uid == 0 || peer.uid == geteuid());
}

static void admit(struct listener *listener, int fd)
{
    struct control_server *server = container_of(listener, struct control_server, listener);
    static const char refusal[] = CONTROL_ERROR "the daemon has too many clients\n";
    static const char what[] = "a client of dvmeshctl's socket";
    bool from_operator = is_operator(fd);
    size_t places = node_limit(server->node, LIMIT_CLIENTS);

    places -= from_operator ? 0 : places / OPERATOR_SHARE;

    struct client *client = server->client_count < places ? calloc(1, sizeof *client) : NULL;

    if (!client) {
        if (server->client_count < places)
            node_lacked_memory(server->node, what);
        else
            node_over_limit(server->node, LIMIT_CLIENTS, what);
        send(fd, refusal, sizeof refusal - 1, MSG_NOSIGNAL);
        close(fd);
        return;
    }
    client->server = server;
    client->request.desk = from_operator ? server->desk : NULL;
    timer_init(&client->pause, server->node->host->timers, end_pause);
    server->client_count++;
    list_append(&server->clients, &client->link);
    timer_init(&client->patience, server->node->host->timers, lose_patience);
    timer_in(&client->patience, PATIENCE_US);
    ev_io_init(&client->watcher, read_request, fd, EV_READ);
    ev_io_start(server->ev, &client->watcher);
}

bool control_server_open(struct control_server *server, struct ev_loop *ev, struct node *node,
                         struct operator_desk *desk, struct error *error)
{
    struct sockaddr_un address;
    socklen_t address_size = control_address(&address);

    *server = (struct control_server){ ev, node, desk, .listener.admit = admit };
    list_init(&server->clients);
    return listener_open(&server->listener, ev, node->host->timers, &address, address_size) ||
           fail(error, "dvmeshctl cannot reach this daemon: %s",
                errno == EADDRINUSE ? "another program in this network namespace has its socket"
                                    : strerror(errno));
}

void control_server_close(struct control_server *server)
{
    list_for_each_safe(client, &server->clients, struct client, link)
        drop_client(client);
    listener_close(&server->listener);
}
