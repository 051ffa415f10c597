"""Seeded sequences of events, on an image and on a model of docs/guides/rollback.md."""
import copy
import errno
import json
import os
import random
import re
from dataclasses import dataclass

import pytest

from harness import KEEL, MIB, disks, run
from harness.cuts import LOADER, recorded

from .support import BOOT_STATE, DISK, bits, spoil_payload, system

STEPS = 60
SEEDS = int(os.environ.get("KEEL_SEQUENCES", 6))


@dataclass
class System:
    number: int
    seed: int
    left: int | None  # None once confirmed
    tries: int | None = None  # that the slot's attribute bits allow, until it is confirmed
    is_old: bool = False  # the slot's older payload
    intact: bool = True
    edits: int = 0  # of its command line

    @property
    def line(self):
        return f"system={self.seed}" + "+" * self.edits

    @property
    def name(self):
        return f"slot{self.number}" + ".old" * self.is_old


@dataclass
class Model:
    """`systems` are in order of priority. Each event returns the states that it passes through."""
    slots: int
    systems: list
    request: str | None = None
    chosen: tuple = ()  # the names of the default and of what it falls back on

    def order(self):
        def key(each):
            if each.name not in self.chosen:
                return each.left == 0, len(self.chosen)
            return each.left == 0 and not each.is_old, self.chosen.index(each.name)
        return sorted(self.systems, key=key)

    @property
    def default(self):
        return self.chosen[0] if self.chosen else None

    def find(self, name):
        return next((each for each in self.systems if each.name == name), None)

    def in_slot(self, number):
        return [each for each in self.systems if each.number == number]

    def fallback(self):
        return next((each for each in self.order() if each.left is None and each.intact), None)

    def visible(self):
        request = self.find(self.request)
        return ([(each.name, each.left, each.intact) for each in self.order()],
                request and request.name)

    def boot(self, passed):
        for once, each in ([(True, self.find(self.request))]
                           + [(False, each) for each in self.order()]):
            if each is None:
                continue
            if once:
                self.request = None
                passed.append(copy.deepcopy(self))
            if each.left:
                each.left -= 1
                passed.append(copy.deepcopy(self))
            if each.intact:
                return each
            if each.left:
                each.left = 0
                passed.append(copy.deepcopy(self))
        return None

    def update(self, number, seed, tries, passed):
        if self.chosen:
            self.chosen = f"slot{number}", self.fallback().name
        self.systems = [each for each in self.systems if each.number != number]
        passed.append(copy.deepcopy(self))
        self.systems.insert(0, System(number, seed, tries, tries))
        passed.append(copy.deepcopy(self))

    def install(self, number, seed, passed):
        """The slot keeps its priority and policy, and its newest intact payload as the older."""
        current = self.in_slot(number)[0]
        went_back = f"slot{number}.old" in self.chosen and self.default != f"slot{number}"
        if self.default == f"slot{number}.old":
            self.chosen = f"slot{number}", self.default
        kept = [each for each in self.in_slot(number)[::-1 if went_back else 1] if each.intact][:1]
        at = self.systems.index(current)
        self.systems[at:at + len(self.in_slot(number))] = kept
        for each in kept:
            if each.is_old:
                each.is_old, each.left = False, each.tries
        passed.append(copy.deepcopy(self))
        for each in kept:
            each.is_old, each.left = True, None if each.tries is None else 0
        self.systems.insert(at, System(number, seed, current.tries, current.tries))
        passed.append(copy.deepcopy(self))

    def set_default(self, chosen, passed):
        if chosen.left == 0 and not chosen.is_old:
            chosen.left = chosen.tries
            passed.append(copy.deepcopy(self))
        self.chosen = chosen.name,
        passed.append(copy.deepcopy(self))

    def remove(self, gone, passed):
        if self.request == gone.name:
            self.request = None
            passed.append(copy.deepcopy(self))
        self.chosen = tuple(name for name in self.chosen if name != gone.name and (
            self.find(name) or self.default != gone.name))
        passed.append(copy.deepcopy(self))
        self.systems.remove(gone)
        passed.append(copy.deepcopy(self))

    def victims(self, priority_of):
        """The slots that an update may take."""
        trials = {each.number for each in self.systems if each.left is not None}
        unused = set(range(1, self.slots + 1)) - {each.number for each in self.systems}
        others = [each.number for each in self.systems if each.number != self.fallback().number]
        return trials or unused or {each for each in others
                                    if priority_of(each) == priority_of(others[-1])}


class Sequence:
    def __init__(self, seed, everyday=False):
        self.everyday = everyday
        self.random = random.Random(seed)
        self.model = Model(2 + seed % 2, [System(1, 0, None)])
        self.running, self.seeds, self.allowance = None, 0, {}
        self.unfinished = set()  # blank slots whose first update was cut short
        self.disabled = set()  # slots that a cut update left at priority 0, perhaps with a payload
        run(KEEL, "create", DISK, "--slots", self.model.slots, *system(0))

    def observe(self):
        report = json.loads(run(KEEL, "status", DISK, "--json", status=None).stdout)
        found = report["candidates"]
        self.lines = {each["name"]: each["files"][0]["arguments"] for each in found}
        return ([(each["name"], each["tries_left"], each["failure"] is None) for each in found],
                report["next"])

    def perform(self, command, states, calls, program=KEEL):
        """Perhaps with a power cut, after which the model is in whichever state the disk shows."""
        cut = self.random.randint(1, calls) if self.random.random() < 0.3 else 0
        if self.model.chosen and command[0] in ("update", "install"):
            cut = 0  # the disk would not show how far the default has moved
        result = recorded(command, None, program, fail=cut, errno=errno.EIO)
        if result.returncode != 0:
            assert "Input/output error" in result.stderr or "power cut" in result.stderr
            self.running = None
        else:
            states = states[-1:]
        seen = self.observe()
        matches = [state for state in states if state.visible() == seen and all(
            self.lines[each.name] == each.line for each in state.systems)]
        assert matches, str((command, cut, seen, states))
        self.model = matches[0]
        return result.stdout if result.returncode == 0 else None

    def boot(self):
        """What runs is taken to crash, unless it is confirmed next."""
        before, after = self.model, copy.deepcopy(self.model)
        states = [before]
        expected = after.boot(states)
        output = self.perform([DISK], states, 6, LOADER)
        if output is None:
            return
        assert output.split()[-1] == expected.name
        self.running = None if expected.is_old else expected.number
        is_uncounted = expected.is_old and expected.name in before.chosen
        if expected.left is not None and before.request != expected.name and not is_uncounted:
            self.allowance[expected.seed] -= 1
            assert self.allowance[expected.seed] >= 0, "it took more than its tries"

    def update(self):
        self.seeds += 1
        tries = self.allowance[self.seeds] = self.random.randint(1, 3)
        command = ["update", DISK, *system(self.seeds), "--tries", tries]
        plan = run(KEEL, *command, "--dry-run").stdout
        victims = self.model.victims(lambda number: bits(number)[0])
        number, = [each for each in victims if f"stored as slot{each}" in plan]
        states = [self.model]
        copy.deepcopy(self.model).update(number, self.seeds, tries, states)
        was_blank = not self.model.in_slot(number)
        if self.perform(command, states, 60) is None and was_blank:
            self.unfinished.add(number)
        self.disabled.discard(number)
        if not self.model.in_slot(number):
            self.disabled.add(number)
        self.running = None

    def install(self):
        """Without --partition it takes the slot that stage 1 remembers."""
        self.seeds += 1
        target = self.random.choice(self.model.systems)
        self.allowance[self.seeds] = target.tries
        for each in self.model.in_slot(target.number)[1:]:  # a cut may make it the current one
            self.allowance[each.seed] = target.tries
        states = [self.model]
        copy.deepcopy(self.model).install(target.number, self.seeds, states)
        choice = ["--partition", target.number]
        plan = run(KEEL, "install", DISK, *system(self.seeds), "--dry-run").stdout
        if not self.model.chosen and f"{target.number}" == re.findall(
                r"record, copy 1, in partition (.)", plan)[-1]:
            choice = []
        self.perform(["install", DISK, *system(self.seeds), *choice], states, 24)
        self.running = None

    def install_in_empty_slot(self):
        empty = [number for number in range(1, self.model.slots + 1)
                 if not self.model.in_slot(number)]
        if empty:
            self.fill(self.random.choice(empty))

    def fill(self, number):
        """The payload is confirmed. It comes last, unless the bits already give it a position."""
        self.seeds += 1
        after = copy.deepcopy(self.model)
        after.systems.append(System(number, self.seeds, None))
        ranks = {each.number: bits(each.number)[0] for each in self.model.systems}
        priority, _, successful = bits(number)
        if priority and successful or not any(ranks.values()):
            ranks[number] = priority * successful
            after.systems.sort(key=lambda each: (-max(ranks[each.number], 1), each.number))
        command = ["install", DISK, *system(self.seeds), "--partition", number]
        if number in self.disabled and "never booted" in run(KEEL, *command, "--dry-run").stderr:
            self.perform(command, [self.model], 50)  # it is not empty, so it keeps its bits
        elif self.perform(command, [self.model, after], 50) is None:
            run(KEEL, *command)
            self.model = after

    def install_loader(self):
        self.perform(["install", DISK, "--timeout", self.random.randint(0, 9)], [self.model], 12)

    def uninstall(self):
        """And starts again. A second run completes one that a power cut ended."""
        recorded(["uninstall", DISK], None, fail=self.random.randint(0, 20), errno=errno.EIO)
        run(KEEL, "uninstall", DISK)
        assert self.observe() == ([], None)
        assert not any(disks.read(DISK, 0, 440) + disks.read(DISK, MIB, self.model.slots * MIB))
        self.seeds += 1
        self.disabled.clear()
        run(KEEL, "install", DISK, *system(self.seeds))
        self.model, self.running = Model(self.model.slots, [System(1, self.seeds, None)]), None

    def confirm(self):
        if self.running is not None:
            after = copy.deepcopy(self.model)
            for each in after.in_slot(self.running):
                each.left = each.tries = None
            self.perform(["confirm", DISK, f"slot{self.running}"], [self.model, after], 12)

    def request(self):
        after = copy.deepcopy(self.model)
        after.request = self.random.choice([each for each in after.systems if each.intact]).name
        self.perform(["next", DISK, after.request], [self.model, after], 4)

    def complete(self, command, states, calls):
        """What a power cut has ended is run again."""
        if self.perform(command, states, calls) is None:
            again = run(KEEL, *command, status=None)
            assert again.returncode == 0 or "has no candidate" in again.stderr
            self.model = states[-1]

    def set_default(self):
        after, states = copy.deepcopy(self.model), [self.model]
        chosen = self.random.choice([each for each in after.systems if each.intact])
        after.set_default(chosen, states)
        self.allowance[chosen.seed] = chosen.left
        self.complete(["set-default", DISK, chosen.name], states, 12)

    def clear_default(self):
        after = copy.deepcopy(self.model)
        after.chosen = ()
        self.complete(["set-default", DISK, "--clear"], [self.model, after], 8)

    def set_line(self):
        after = copy.deepcopy(self.model)
        edited = self.random.choice([each for each in after.systems if each.intact])
        if not edited.is_old:
            edited.edits += 1
            edited.left = self.allowance[edited.seed] = edited.tries
            self.complete(["set", DISK, "--partition", edited.number, "--cmdline", edited.line],
                          [self.model, after], 6)

    def remove(self):
        after, states = copy.deepcopy(self.model), [self.model]
        gone = self.random.choice(after.systems)
        after.remove(gone, states)
        if after.fallback() is not None:
            self.complete(["remove", DISK, gone.name], states, 16)
            self.running = None

    def damage_payload(self):
        intact = [each for each in self.model.systems if each.intact]
        victim = self.random.choice(intact)
        if any(each.left is None and each is not victim for each in intact):
            spoil_payload(victim.seed)
            victim.intact, self.running = False, None

    def repair(self):
        """It fails only where no good copy is left: of a payload, or of a new slot's stage 2."""
        while self.unfinished:
            number = self.unfinished.pop()
            result = run(KEEL, "repair", DISK, status=None)
            if f"fix: keel install {DISK} --partition {number}\n" in result.stderr:
                assert result.returncode == 1 and f"stage 2 in partition {number}" in result.stderr
                run(KEEL, "install", DISK, "--partition", number)
            elif f"copy 2 of the record in partition {number}" in result.stderr and all(
                    f"copy {each} of stage 2 in partition {number}" in result.stderr
                    for each in (1, 2)):
                assert f"keel install {DISK} --partition {number} --payload FILE" in result.stderr
                self.fill(number)
        intact = all(each.intact for each in self.model.systems)
        run(KEEL, "repair", DISK, status=0 if intact else 1)
        report = json.loads(run(KEEL, "status", DISK, "--json", status=0 if intact else 3).stdout)
        assert {problem["code"] for problem in report["problems"]} <= {"payload"}

    def damage_copy(self):
        self.repair()
        start = MIB + self.random.choice([0, disks.COPY_SIZE])
        offset = self.random.choice(2 * [start + BOOT_STATE] + [start + disks.RECORD, 512, 1024])
        disks.flip(DISK, offset + 16)

    def step(self):
        events = {self.boot: 8, self.update: 3, self.confirm: 2, self.request: 1,
                  self.damage_payload: 1, self.damage_copy: 2, self.install: 2,
                  self.install_in_empty_slot: 2, self.install_loader: 1, self.uninstall: 1}
        if self.everyday:
            events |= {self.set_default: 3, self.clear_default: 1, self.set_line: 2, self.remove: 2}
        event, = self.random.choices(list(events), events.values())
        kept = self.model.fallback()
        print(event.__name__, self.model)
        event()
        seen = self.observe()
        assert seen == self.model.visible()
        assert all(self.lines[each.name] == each.line for each in self.model.systems)
        if event not in (self.damage_payload, self.uninstall, self.set_line, self.remove):
            names = [kept.name]
            if event == self.install:
                names = [f"slot{kept.number}", f"slot{kept.number}.old"]
            assert any((name, None, True) in seen[0] and self.lines[name] == kept.line
                       for name in names), "an intact, confirmed system was lost"


# Seeds 9 and 59 cut an update just before it enables its slot, and in its first record.
@pytest.mark.parametrize("seed", sorted({*range(SEEDS), 9, 59}))
def test_the_disk_follows_the_model(seed):
    sequence = Sequence(seed)
    for _ in range(STEPS):
        sequence.step()


# Seed 9 stores a payload in the slot whose older one is the fallback of a trial.
@pytest.mark.parametrize("seed", sorted({*range(SEEDS // 3), 9}))
def test_likewise_with_defaults_new_lines_and_removals(seed):
    sequence = Sequence(seed, everyday=True)
    for _ in range(STEPS):
        sequence.step()
