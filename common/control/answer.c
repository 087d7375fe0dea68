#include "common/control/answer.h"

#include "common/control/json_sink.h"
#include "common/control/protocol.h"

static bool add_text(struct line_queue *output, const char *text)
{
    return line_queue_add(output, text, strlen(text));
}

static bool add_ending(struct answer *answer)
{
    struct line_queue *output = &answer->output;

    if (answer->progress == ANSWER_FAILED)
        return add_text(output, CONTROL_ERROR) && add_text(output, answer->request.error.text) &&
               add_text(output, "\n");
    if (answer->progress == ANSWER_DONE)
        return add_text(output, CONTROL_OK "\n");
    return answer->progress == ANSWER_MORE || add_text(output, CONTROL_STILL_WORKING);
}

bool answer_add_part(struct answer *answer, struct node *node)
{
    struct json_sink json = json_sink_into(&answer->output);

    json.only_fields = answer->only_fields;
    answer->progress = request_answer(&answer->request, node, &json.sink);
    return !json.failed && add_ending(answer);
}
