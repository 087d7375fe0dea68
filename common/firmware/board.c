#include "board.h"

#include <fcntl.h>
#include <lwip/sys.h>
#include <semihost.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* The core-local timer. */
#define MTIME ((volatile uint32_t *)0x200bff8)
#define MTIMECMP ((volatile uint32_t *)0x2004000)
#define TICKS_PER_MS 10000
#define TIMER_INTERRUPT 0x80

#define UNUSED_STACK 0xa5
#define STATE_FILE "state"
#define STATE_DRAFT "state.new"

/* From picolibc's linker script. */
extern uint8_t __stack[], __stack_size[];

static uint64_t ticks(void)
{
    uint32_t high, low;

    do {
        high = MTIME[1];
        low = MTIME[0];
    } while (high != MTIME[1]);
    return (uint64_t)high << 32 | low;
}

uint32_t sys_now(void)
{
    return (uint32_t)(ticks() / TICKS_PER_MS);
}

/* The timer's interrupt ends a wait, but is never taken. */
void board_init(void)
{
    volatile uint8_t *at = __stack - (uintptr_t)__stack_size;

    while (at < (uint8_t *)__builtin_frame_address(0) - 64)
        *at++ = UNUSED_STACK;
    __asm__ volatile(".option push\n.option arch, +zicsr\ncsrs mie, %0\n.option pop"
                     :
                     : "r"(TIMER_INTERRUPT));
}

void board_sleep(void)
{
    const uint64_t until = ticks() + TICKS_PER_MS;

    MTIMECMP[1] = (uint32_t)(until >> 32);
    MTIMECMP[0] = (uint32_t)until;
    __asm__ volatile("wfi");
}

uint64_t board_seed(void)
{
    return (uint64_t)sys_semihost_time() << 32 ^ ticks();
}

size_t board_stack_peak_bytes(void)
{
    const uint8_t *at = __stack - (uintptr_t)__stack_size;

    while (*at == UNUSED_STACK)
        at++;
    return (size_t)(__stack - at);
}

size_t board_read_arguments(const char **words, size_t most)
{
    static char line[512];
    size_t count = 0;

    if (sys_semihost_get_cmdline(line, sizeof line) != 0)
        return 0;
    for (char *word = strtok(line, " "); word && count < most; word = strtok(NULL, " "))
        words[count++] = word;
    return count;
}

bool board_load_state(char *text, size_t size)
{
    const int fd = open(STATE_FILE, O_RDONLY);

    if (fd < 0)
        return false;

    const ssize_t length = read(fd, text, size - 1);
    close(fd);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

bool board_save_state(const char *text)
{
    const int fd = open(STATE_DRAFT, O_WRONLY | O_CREAT | O_TRUNC);

    if (fd < 0)
        return false;

    const bool is_written = write(fd, text, strlen(text)) == (ssize_t)strlen(text);
    close(fd);
    return is_written && sys_semihost_rename(STATE_DRAFT, STATE_FILE) == 0;
}
