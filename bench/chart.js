const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [720, 380, 70, 590, 70, 320];
const COLOURS = ['#0b62a4', '#b35900'];

const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}" ${attributes}>${String(content).replace(/[&<]/g, (c) => `&#${c.charCodeAt(0)};`)}</text>`;

/** An SVG of `lines`, each a list of values at `xs`. The x axis is logarithmic, and the y axis starts at zero. */
function lineChart({ title, subtitle, xTitle, xs, lines }) {
  const highest = Math.max(...Object.values(lines).flat());
  const magnitude = 10 ** Math.floor(Math.log10(highest / 6));
  const step = magnitude * [1, 2, 5, 10].find((factor) => highest <= 6 * factor * magnitude);
  const ticks = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, i) => i * step);
  const x = (value) => Math.round(LEFT + ((RIGHT - LEFT) * Math.log(value / xs[0])) / Math.log(xs.at(-1) / xs[0]));
  const y = (value) => Math.round(BOTTOM - ((BOTTOM - TOP) * value) / ticks.at(-1));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(LEFT, 26, title, 'font-size="17" font-weight="bold"'),
    text(LEFT, 46, subtitle, 'fill="#555"'),
    ...ticks.flatMap((tick) => [
      `<path d="M${LEFT} ${y(tick)}H${RIGHT}" stroke="#ddd"/>`,
      text(LEFT - 8, y(tick) + 4, tick.toLocaleString('en'), 'text-anchor="end"'),
    ]),
    ...xs.map((value) => text(x(value), BOTTOM + 20, value, 'text-anchor="middle"')),
    text((LEFT + RIGHT) / 2, BOTTOM + 44, xTitle, 'text-anchor="middle"'),
    ...Object.entries(lines).flatMap(([name, values], line) => [
      `<polyline points="${values.map((value, i) => `${x(xs[i])},${y(value)}`).join(' ')}" fill="none" stroke="${COLOURS[line]}" stroke-width="2"/>`,
      ...values.map((value, i) => `<circle cx="${x(xs[i])}" cy="${y(value)}" r="3.5" fill="${COLOURS[line]}"/>`),
      text(RIGHT + 10, y(values.at(-1)) + 4, name, `fill="${COLOURS[line]}"`),
    ]),
    '</svg>\n',
  ].join('\n');
}

module.exports = { lineChart };
