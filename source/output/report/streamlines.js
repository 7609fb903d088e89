// Streamlines through a picture of the flow's direction. They keep their distance from each other.

// The unit vector at a place in pixels, between the four pixels around it; null outside the domain.
function directionField(image, [wide, high]) {
  const angles = Array.from({length: 256}, (_, level) => levelValue(image, level));
  const right = angles.map(angle => Math.cos(angle) * image.width / wide);
  const down = angles.map(angle => -Math.sin(angle) * image.height / high);
  const levelAt = (column, row) => column < 0 || row < 0 || column >= image.width ? 0
    : image.levels[row * image.width + column] ?? 0;
  return (x, y) => {
    if (!levelAt(Math.floor(x), Math.floor(y))) return null;
    const column = Math.floor(x - 0.5), row = Math.floor(y - 0.5), sum = [0, 0];
    for (const [i, j] of [[0, 0], [1, 0], [0, 1], [1, 1]]) {
      const level = levelAt(column + i, row + j);
      const weight = level && (1 - Math.abs(x - 0.5 - column - i)) * (1 - Math.abs(y - 0.5 - row - j));
      sum[0] += weight * right[level];
      sum[1] += weight * down[level];
    }
    const length = Math.hypot(...sum);
    return length > 0 ? sum.map(part => part / length) : null;
  };
}

// An SVG path in pixels, with an arrow on each line. `size` is that of the domain.
function streamlinePath(image, size) {
  const direction = directionField(image, size);
  const gap = Math.max(Math.sqrt(image.width * image.height) / 45, 3), stride = Math.min(gap / 4, 1);
  const cellOf = (x, y) => Math.floor(x / gap) + 4096 * Math.floor(y / gap);
  const visits = new Map(); // by cell: the line that passes it, and how far along that line

  const follow = (x, y, sign, line) => {
    const points = [];
    for (let count = 0; count < 8000; ++count) {
      const first = direction(x, y);
      const middle = first &&
        direction(x + sign * stride / 2 * first[0], y + sign * stride / 2 * first[1]);
      if (!middle || first[0] * middle[0] + first[1] * middle[1] < 0.5) break;
      x += sign * stride * middle[0];
      y += sign * stride * middle[1];
      const way = sign * count * stride, [owner, when] = visits.get(cellOf(x, y)) ?? [line, way];
      if (owner !== line || Math.abs(way - when) > 5 * gap) break;
      visits.set(cellOf(x, y), [line, when]);
      points.push([x, y]);
    }
    return points;
  };

  const text = ([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`;
  let path = "", line = 0;
  // Seeds come ever closer, so that the first lines are long.
  for (const spacing of [8 * gap, 4 * gap, 2 * gap])
    for (let y = spacing / 2 + gap / 2; y < image.height; y += spacing)
      for (let x = spacing / 2 + gap / 2; x < image.width; x += spacing) {
        if (visits.has(cellOf(x, y))) continue;
        ++line;
        const points = [...follow(x, y, -1, line).reverse(), [x, y], ...follow(x, y, 1, line)];
        if (points.length * stride < 3 * gap) continue;
        path += "M" + points.map(text).join("L");
        const tip = points[points.length >> 1], [right, down] = direction(...tip) ?? [0, 0];
        const barb = side => [tip[0] - gap * (0.6 * right + 0.3 * side * down),
          tip[1] - gap * (0.6 * down - 0.3 * side * right)];
        path += `M${text(barb(1))}L${text(tip)}L${text(barb(-1))}`;
      }
  return path;
}

