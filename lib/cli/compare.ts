// Times two ways to do one thing. They take turns, and each ratio comes from one round, so that drift cancels.
import { performance } from 'node:perf_hooks';

export interface Contender {
  /** Does one operation, at once or as a promise. */
  call(): unknown;
  /** Runs before each turn, and returns what to run after it. */
  prepare?(): () => void;
}

export interface Comparison {
  /** Medians, in operations per second. */
  before: number;
  after: number;
  /** Each round's gain per CPU-second, from the least to the greatest. */
  gains: number[];
}

const ROUNDS = 5;

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Takes about `seconds` in all, with `inFlight` calls unfinished at any time. */
export async function compare(
  before: Contender,
  after: Contender,
  inFlight: number,
  seconds: number,
): Promise<Comparison> {
  const turn = (contender: Contender) => takeTurn(contender, inFlight, seconds / (2 * (ROUNDS + 1)));
  const rounds = [];
  for (let round = 0; round <= ROUNDS; round++) rounds.push({ before: await turn(before), after: await turn(after) });
  // The first round warms up.
  rounds.shift();
  return {
    before: median(rounds.map((round) => round.before.perSecond)),
    after: median(rounds.map((round) => round.after.perSecond)),
    gains: rounds.map((round) => round.before.cpuEach / round.after.cpuEach).sort((a, b) => a - b),
  };
}

async function takeTurn(
  contender: Contender,
  inFlight: number,
  seconds: number,
): Promise<{ perSecond: number; cpuEach: number }> {
  const restore = contender.prepare?.();
  const [cpuAtStart, start] = [process.cpuUsage(), performance.now()];
  let count = 0;
  const caller = async (): Promise<void> => {
    do {
      await contender.call();
      count++;
    } while (performance.now() - start < 1000 * seconds);
  };
  await Promise.all(Array.from({ length: inFlight }, caller));
  const { user, system } = process.cpuUsage(cpuAtStart);
  const perSecond = (1000 * count) / (performance.now() - start);
  restore?.();
  return { perSecond, cpuEach: (user + system) / count };
}
