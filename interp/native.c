/* The optional library: what the agent cannot do in Tcl. It is loaded into the link's interpreter (see boot.tcl).
 *
 * The ticker enters a host's busy loop. The error filter passes over frequent errors without running any Tcl.
 * Each belongs to one interpreter, so every thread of a program can have its own. */

#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Tcl is called through its stubs table, whose slots never move. So the build needs no Tcl headers, and one
 * build serves 8.5 to 9.0, and hosts that link Tcl statically. */

typedef struct { int magic; void *hooks; void (*slots[])(void); } Stubs;
typedef struct { void *unused[2]; int error_line; const Stubs *stubs; } Interp;
typedef struct Obj Obj;
typedef int Command(void *data, Interp *interp, int count, Obj *const words[]);
typedef struct { int kind; Command *run; void *data; void *unused[8]; } CommandInfo;
typedef void Cleanup(void *data);
typedef void LimitHandler(void *data, Interp *interp);
typedef char *VariableTrace(void *data, Interp *interp, const char *name, const char *element, int flags);

enum { TCL_OK = 0, TCL_ERROR = 1, TCL_GLOBAL_ONLY = 1, TCL_TRACE_WRITES = 0x20, TCL_LIMIT_COMMANDS = 1, TCL_READABLE = 2 };

static const Stubs *stubs;

#define SLOT(number, result, ...) ((result (*)(__VA_ARGS__))stubs->slots[number])
#define Tcl_DbDecrRefCount SLOT(19, void, Obj *, const char *, int)
#define Tcl_DbIncrRefCount SLOT(20, void, Obj *, const char *, int)
#define Tcl_GetIntFromObj SLOT(38, int, Interp *, Obj *, int *)
#define Tcl_ListObjAppendElement SLOT(44, int, Interp *, Obj *, Obj *)
#define Tcl_NewObj SLOT(55, Obj *, void)
#define Tcl_NewStringObj SLOT(56, Obj *, const char *, ptrdiff_t)
#define Tcl_CreateObjCommand SLOT(96, void *, Interp *, const char *, Command *, void *, Cleanup *)
#define Tcl_GetChannel SLOT(151, void *, Interp *, const char *, int *)
#define Tcl_GetChannelHandle SLOT(153, int, void *, int, void **)
#define Tcl_GetCommandInfo SLOT(159, int, Interp *, const char *, CommandInfo *)
#define Tcl_GetParent SLOT(164, Interp *, Interp *)
#define Tcl_GetObjResult SLOT(166, Obj *, Interp *)
#define Tcl_GetChild SLOT(172, Interp *, Interp *, const char *)
#define Tcl_InterpDeleted SLOT(184, int, Interp *)
#define Tcl_ObjGetVar2 SLOT(195, Obj *, Interp *, Obj *, Obj *, int)
#define Tcl_SetObjResult SLOT(235, void, Interp *, Obj *)
#define Tcl_TraceVar2 SLOT(248, int, Interp *, const char *, const char *, int, VariableTrace *, void *)
#define Tcl_UntraceVar2 SLOT(256, void, Interp *, const char *, const char *, int, VariableTrace *, void *)
#define Tcl_CreateThreadExitHandler SLOT(288, void, Cleanup *, void *)
#define Tcl_DeleteThreadExitHandler SLOT(289, void, Cleanup *, void *)
#define Tcl_EvalEx SLOT(291, int, Interp *, const char *, ptrdiff_t, int)
#define Tcl_GetString SLOT(340, const char *, Obj *)
#define Tcl_LimitAddHandler SLOT(520, void, Interp *, int, LimitHandler *, void *, Cleanup *)
#define Tcl_LimitRemoveHandler SLOT(521, void, Interp *, int, LimitHandler *, void *)
#define Tcl_LimitExceeded SLOT(524, int, Interp *)
#define Tcl_LimitSetCommands SLOT(525, void, Interp *, ptrdiff_t)
#define Tcl_LimitSetGranularity SLOT(527, void, Interp *, int, int)
#define Tcl_LimitTypeEnabled SLOT(528, int, Interp *, int)
#define Tcl_LimitTypeSet SLOT(530, void, Interp *, int)
#define Tcl_LimitTypeReset SLOT(531, void, Interp *, int)
#define Tcl_SaveInterpState SLOT(535, void *, Interp *, int)
#define Tcl_RestoreInterpState SLOT(536, int, Interp *, void *)

static int fail(Interp *interp, const char *message) {
    Tcl_SetObjResult(interp, Tcl_NewStringObj(message, -1));
    return TCL_ERROR;
}

/* Puts `value`, which may be NULL, in a place that counts as a reference. */
static void hold(Obj **place, Obj *value) {
    if (value) Tcl_DbIncrRefCount(value, __FILE__, __LINE__);
    if (*place) Tcl_DbDecrRefCount(*place, __FILE__, __LINE__);
    *place = value;
}

static bool is_call(int count, Obj *const words[], const char *action, int arguments) {
    return count == arguments + 2 && strcmp(Tcl_GetString(words[1]), action) == 0;
}

/* The ticker.
 *
 * The host has a command limit that it has long passed, and that is switched off. A timer thread switches it on,
 * which only sets a flag. Tcl then calls the limit's handler between two commands, and that enters the agent.
 *
 * A limit that stayed on would need no thread, but each interpreter that the host creates would inherit it, and die
 * of it. An async handler will not do: one that Tcl calls just after a `catch` makes it raise the error again. */

typedef struct {
    Interp *link, *host;
    bool is_running;
    pthread_t timer;
    unsigned timers_generation;
    pthread_cond_t ended;
    /* These are under `timers_lock`. A period of zero ends the timer. */
    int milliseconds;
    /* Unless the ticker is eager, it only ticks when the debugger has sent something. */
    int is_eager, socket;
} Ticker;

/* What ::tcldbg::link::tickInHost returns. */
enum { LEAVE_ALONE, ENTER, INTERRUPT };

/* Held across a fork, or the child might get it from a timer that would never let go. */
static pthread_mutex_t timers_lock = PTHREAD_MUTEX_INITIALIZER;
/* Counts the forks that led to this process. A timer of an earlier generation does not exist here. */
static unsigned generation;

static void lock_timers(void) { pthread_mutex_lock(&timers_lock); }
static void unlock_timers(void) { pthread_mutex_unlock(&timers_lock); }
static void begin_generation(void) { generation++; unlock_timers(); }
static void follow_forks(void) { pthread_atfork(lock_timers, unlock_timers, begin_generation); }

static void *run_timer(void *data) {
    Ticker *ticker = data;
    lock_timers();
    while (ticker->milliseconds) {
        struct timespec due;
        clock_gettime(CLOCK_REALTIME, &due);
        long long nanoseconds = due.tv_nsec + ticker->milliseconds * 1000000LL;
        due.tv_sec += nanoseconds / 1000000000;
        due.tv_nsec = nanoseconds % 1000000000;
        if (pthread_cond_timedwait(&ticker->ended, &timers_lock, &due)
            && (ticker->is_eager || poll(&(struct pollfd){.fd = ticker->socket, .events = POLLIN}, 1, 0) > 0)) {
            Tcl_LimitTypeSet(ticker->host, TCL_LIMIT_COMMANDS);
        }
    }
    unlock_timers();
    return NULL;
}

static void on_tick(void *data, Interp *host) {
    Ticker *ticker = data;
    int wish = LEAVE_ALONE;
    if (Tcl_EvalEx(ticker->link, "::tcldbg::link::tickInHost", -1, 0) == TCL_OK) {
        Tcl_GetIntFromObj(NULL, Tcl_GetObjResult(ticker->link), &wish);
    }
    /* The limit stays on, and its error unwinds the evaluation. */
    if (wish == INTERRUPT) return;
    Tcl_LimitTypeReset(host, TCL_LIMIT_COMMANDS);
    if (wish != ENTER) return;
    /* Tcl never re-enters a running handler, and the agent may stop in this one. */
    Tcl_LimitRemoveHandler(host, TCL_LIMIT_COMMANDS, on_tick, ticker);
    Tcl_LimitAddHandler(host, TCL_LIMIT_COMMANDS, on_tick, ticker, NULL);
    /* The agent may also detach, which frees the ticker. */
    void *state = Tcl_SaveInterpState(host, TCL_OK);
    Tcl_EvalEx(host, "::tcldbg::onInterruption", -1, 0);
    Tcl_RestoreInterpState(host, state);
}

static void stop_timer(void *data) {
    Ticker *ticker = data;
    if (!ticker->is_running) return;
    ticker->is_running = false;
    if (ticker->timers_generation == generation) {
        lock_timers();
        ticker->milliseconds = 0;
        pthread_cond_signal(&ticker->ended);
        unlock_timers();
        pthread_join(ticker->timer, NULL);
        pthread_cond_destroy(&ticker->ended);
    }
    Tcl_LimitTypeReset(ticker->host, TCL_LIMIT_COMMANDS);
    Tcl_LimitRemoveHandler(ticker->host, TCL_LIMIT_COMMANDS, on_tick, ticker);
}

static int start_timer(Ticker *ticker) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (Tcl_LimitTypeEnabled(ticker->host, TCL_LIMIT_COMMANDS)) return fail(ticker->link, "the host has a limit");
    pthread_once(&once, follow_forks);
    ticker->timers_generation = generation;
    pthread_cond_init(&ticker->ended, NULL);
    /* The host's signals must go to the host's own threads. */
    sigset_t all, hosts;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &hosts);
    ticker->is_running = pthread_create(&ticker->timer, NULL, run_timer, ticker) == 0;
    pthread_sigmask(SIG_SETMASK, &hosts, NULL);
    if (!ticker->is_running) {
        pthread_cond_destroy(&ticker->ended);
        return fail(ticker->link, "cannot start a thread");
    }
    /* The lowest value, because the count of commands wraps around in Tcl 8. */
    Tcl_LimitSetCommands(ticker->host, INT_MIN);
    Tcl_LimitSetGranularity(ticker->host, TCL_LIMIT_COMMANDS, 1);
    Tcl_LimitAddHandler(ticker->host, TCL_LIMIT_COMMANDS, on_tick, ticker, NULL);
    Tcl_CreateThreadExitHandler(stop_timer, ticker);
    return TCL_OK;
}

static void free_ticker(void *data) {
    Tcl_DeleteThreadExitHandler(stop_timer, data);
    stop_timer(data);
    free(data);
}

/* -1 once the channel is closed. */
static int descriptor_of(Interp *interp, Obj *name) {
    void *channel = Tcl_GetChannel(interp, Tcl_GetString(name), NULL), *handle;
    return channel && Tcl_GetChannelHandle(channel, TCL_READABLE, &handle) == TCL_OK ? (int)(intptr_t)handle : -1;
}

static int ticker_command(void *data, Interp *link, int count, Obj *const words[]) {
    Ticker *ticker = data;
    int milliseconds = 0, is_eager = 0;
    if (!ticker->host) return fail(link, "the program is not in a host");
    if (is_call(count, words, "on", 0)) {
        if (ticker->is_running) Tcl_LimitTypeSet(ticker->host, TCL_LIMIT_COMMANDS);
        return TCL_OK;
    }
    if (is_call(count, words, "off", 0)) {
        if (ticker->is_running) Tcl_LimitTypeReset(ticker->host, TCL_LIMIT_COMMANDS);
        return TCL_OK;
    }
    if (!is_call(count, words, "every", 3) || Tcl_GetIntFromObj(NULL, words[2], &milliseconds) != TCL_OK
        || milliseconds <= 0 || Tcl_GetIntFromObj(NULL, words[3], &is_eager) != TCL_OK) {
        return fail(link, "should be on, off, or every MILLISECONDS IS_EAGER SOCKET");
    }
    int socket = descriptor_of(link, words[4]);
    lock_timers();
    ticker->milliseconds = milliseconds;
    ticker->is_eager = is_eager;
    ticker->socket = socket;
    unlock_timers();
    return ticker->is_running ? TCL_OK : start_timer(ticker);
}

/* The error filter: a write trace on ::errorInfo that stands in for ::tcldbg::errors::onErrorInfo, and calls it
 * only for an error that is not frequent. */

enum { MOST_FREQUENT = 256, MOST_PASSED = 100 };

typedef struct { Obj *ending, *code; size_t length; } FrequentError;
typedef struct { Obj *error_info, *level, *coroutine; } PassedError;

typedef struct {
    Interp *interp;
    Obj *error_info_name, *error_code_name, *busy_name, *empty;
    CommandInfo info_level, info_coroutine;
    /* Two rings, in which the newest entry replaces the oldest. The counts are of all that were ever added. */
    FrequentError frequent[MOST_FREQUENT];
    PassedError passed[MOST_PASSED];
    size_t frequent_count, passed_count;
} Filter;

/* Only Tcl's own commands, which have no data, can be called without asking whether they still exist. */
static CommandInfo builtin(Interp *interp, const char *name) {
    CommandInfo info = {0};
    return Tcl_GetCommandInfo(interp, name, &info) && !info.data ? info : (CommandInfo){0};
}

/* Tcl restores the result after a variable's traces. */
static Obj *ask(Filter *filter, const CommandInfo *command) {
    Tcl_SetObjResult(filter->interp, filter->empty);
    if (command->run) command->run(NULL, filter->interp, 1, &filter->empty);
    return Tcl_GetObjResult(filter->interp);
}

static bool has_value(Filter *filter, Obj *name, const char *wanted) {
    Obj *value = Tcl_ObjGetVar2(filter->interp, name, NULL, TCL_GLOBAL_ONLY);
    return value && strcmp(Tcl_GetString(value), wanted) == 0;
}

static bool is_frequent(Filter *filter, const char *text) {
    size_t length = strlen(text);
    for (size_t index = 0; index < MOST_FREQUENT && index < filter->frequent_count; index++) {
        FrequentError *each = &filter->frequent[index];
        if (each->length <= length && strcmp(text + length - each->length, Tcl_GetString(each->ending)) == 0
            && has_value(filter, filter->error_code_name, Tcl_GetString(each->code))) {
            return !strstr(text, "tcldbg");
        }
    }
    return false;
}

static char *on_error_info(void *data, Interp *interp, const char *name, const char *element, int flags) {
    Filter *filter = data;
    (void)element, (void)flags;
    if (strcmp(name, "::errorInfo") != 0 || Tcl_InterpDeleted(interp) || Tcl_LimitExceeded(interp)
        || !has_value(filter, filter->busy_name, "0")) {
        return NULL;
    }
    Obj *error_info = Tcl_ObjGetVar2(interp, filter->error_info_name, NULL, TCL_GLOBAL_ONLY);
    if (error_info && is_frequent(filter, Tcl_GetString(error_info))) {
        PassedError *passed = &filter->passed[filter->passed_count++ % MOST_PASSED];
        hold(&passed->error_info, error_info);
        hold(&passed->level, ask(filter, &filter->info_level));
        hold(&passed->coroutine, ask(filter, &filter->info_coroutine));
    } else {
        /* Under the program's own step trace the hook compiles each of its bodies as it runs, which resets the line. */
        int line = interp->error_line;
        Tcl_EvalEx(interp, "::tcldbg::errors::onErrorInfo ::errorInfo {} write", -1, 0);
        if (interp->error_line == 1) interp->error_line = line;
    }
    return NULL;
}

static void unhook(Filter *filter) {
    Tcl_UntraceVar2(filter->interp, "::errorInfo", NULL, TCL_GLOBAL_ONLY | TCL_TRACE_WRITES, on_error_info, filter);
}

/* Oldest first, as triples. */
static Obj *take_passed(Filter *filter) {
    Obj *list = Tcl_NewObj();
    size_t count = filter->passed_count;
    for (size_t index = count > MOST_PASSED ? count - MOST_PASSED : 0; index < count; index++) {
        PassedError *passed = &filter->passed[index % MOST_PASSED];
        Tcl_ListObjAppendElement(NULL, list, passed->error_info);
        Tcl_ListObjAppendElement(NULL, list, passed->level);
        Tcl_ListObjAppendElement(NULL, list, passed->coroutine);
    }
    filter->passed_count = 0;
    return list;
}

static int filter_command(void *data, Interp *interp, int count, Obj *const words[]) {
    Filter *filter = data;
    if (is_call(count, words, "takePassed", 0)) {
        Tcl_SetObjResult(interp, take_passed(filter));
    } else if (is_call(count, words, "passOver", 2)) {
        FrequentError *added = &filter->frequent[filter->frequent_count++ % MOST_FREQUENT];
        hold(&added->ending, words[2]);
        hold(&added->code, words[3]);
        added->length = strlen(Tcl_GetString(words[2]));
    } else if (is_call(count, words, "forget", 0)) {
        filter->frequent_count = 0;
    } else if (is_call(count, words, "remove", 0)) {
        unhook(filter);
    } else if (is_call(count, words, "add", 0)) {
        return Tcl_TraceVar2(interp, "::errorInfo", NULL, TCL_GLOBAL_ONLY | TCL_TRACE_WRITES, on_error_info, filter);
    } else {
        return fail(interp, "should be add, remove, passOver ENDING CODE, takePassed or forget");
    }
    return TCL_OK;
}

static void free_filter(void *data) {
    Filter *filter = data;
    unhook(filter);
    for (FrequentError *each = filter->frequent; each < filter->frequent + MOST_FREQUENT; each++) {
        hold(&each->ending, NULL);
        hold(&each->code, NULL);
    }
    for (PassedError *each = filter->passed; each < filter->passed + MOST_PASSED; each++) {
        hold(&each->error_info, NULL);
        hold(&each->level, NULL);
        hold(&each->coroutine, NULL);
    }
    hold(&filter->error_info_name, NULL);
    hold(&filter->error_code_name, NULL);
    hold(&filter->busy_name, NULL);
    hold(&filter->empty, NULL);
    free(filter);
}

/* Gives the program's interpreter the command ::tcldbg::errors::nativeFilter. */
static int add_filter_command(void *data, Interp *link, int count, Obj *const words[]) {
    (void)data, (void)count, (void)words;
    Interp *program = Tcl_GetParent(link) ? Tcl_GetParent(link) : Tcl_GetChild(link, "program");
    Filter *filter = program ? calloc(1, sizeof *filter) : NULL;
    if (!filter) return fail(link, "cannot make an error filter");
    filter->interp = program;
    hold(&filter->error_info_name, Tcl_NewStringObj("errorInfo", -1));
    hold(&filter->error_code_name, Tcl_NewStringObj("errorCode", -1));
    hold(&filter->busy_name, Tcl_NewStringObj("::tcldbg::busy", -1));
    hold(&filter->empty, Tcl_NewObj());
    filter->info_level = builtin(program, "::tcl::info::level");
    filter->info_coroutine = builtin(program, "::tcl::info::coroutine");
    Tcl_CreateObjCommand(program, "::tcldbg::errors::nativeFilter", filter_command, filter, free_filter);
    return TCL_OK;
}

int Tcldbg_Init(Interp *link) {
    stubs = link->stubs;
    Ticker *ticker = calloc(1, sizeof *ticker);
    if (!ticker) return fail(link, "out of memory");
    ticker->link = link;
    ticker->host = Tcl_GetParent(link);
    Tcl_CreateObjCommand(link, "::tcldbg::link::ticker", ticker_command, ticker, free_ticker);
    Tcl_CreateObjCommand(link, "::tcldbg::link::addErrorFilter", add_filter_command, NULL, NULL);
    return TCL_OK;
}
