import { performance } from 'node:perf_hooks';

const REDRAW_MS = 200;

/** One line on a terminal, redrawn in place. Returns the function that draws it a last time. */
export function showProgress(
  terminal: NodeJS.WritableStream,
  status: () => { tokens: number; fraction?: number },
): () => void {
  const started = performance.now();
  const draw = (end: string): void => {
    const { tokens, fraction } = status();
    const seconds = (performance.now() - started) / 1000;
    const [count, rate] = [tokens, Math.round(tokens / seconds)].map((value) => value.toLocaleString('en-US'));
    const share = fraction === undefined || end ? '' : ` (${Math.floor(100 * Math.min(fraction, 1))}%)`;
    const noun = tokens === 1 ? 'token' : 'tokens';
    terminal.write(`\r${count} ${noun}${share} in ${seconds.toFixed(1)} s, ${rate} per second\x1b[K${end}`);
  };
  const timer = setInterval(draw, REDRAW_MS, '').unref();
  return () => {
    clearInterval(timer);
    draw('\n');
  };
}
