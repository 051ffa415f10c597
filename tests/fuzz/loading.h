/* The end of a fuzz target for a boot protocol. */
#ifndef KEEL_TESTS_FUZZ_LOADING_H
#define KEEL_TESTS_FUZZ_LOADING_H

#include "load/load.h"
#include "support.h"

/* Plans on the host's heap, and then empties that. `check` sees the plan, if there is one. */
static void check_loading(struct payload *payload, const struct machine *machine,
                          void (*check)(const struct plan *plan))
{
    struct why why = {0};
    const struct plan *plan = load_plan(payload, machine, &host_heap, &why);

    if (plan != NULL)
        check(plan);
    else
        assert_explained(&why);
    host_heap.rewind(&host_heap, 0);
}

#endif
