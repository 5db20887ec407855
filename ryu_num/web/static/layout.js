// Places switches and hosts. The same network always gets the same picture.

const SWEEPS = 200;

// A position in the unit square for each switch. `edges` are pairs of indices.
export function placeSwitches(count, edges, tiers) {
  const neighbours = adjacency(count, edges);
  return stretched(tiers ? inTiers(neighbours, tiers) : byStress(neighbours));
}

// Each switch's distance from the hosts, if the network is built in tiers as in a data centre, else null.
export function findTiers(count, edges, withHosts) {
  if (withHosts.length < 3 || count > 80) return null;
  const tiers = hops(adjacency(count, edges), withHosts);
  const tiered = edges.every(([a, b]) => tiers[a] !== tiers[b]) && tiers.every((tier) => tier <= 2);
  return tiered && edges.length ? tiers : null;
}

// Directions in which to hang a switch's hosts: a fan in the widest gap between its links.
export function fanOut(hosts, linkAngles, stepAngle) {
  const angles = linkAngles.length ? linkAngles.toSorted((a, b) => a - b) : [-Math.PI / 2];
  const gaps = angles.map((angle, i) => (angles[i + 1] ?? angles[0] + 2 * Math.PI) - angle);
  const widest = gaps.indexOf(Math.max(...gaps));
  const step = Math.min(stepAngle, gaps[widest] / (hosts + 1));
  const middle = angles[widest] + gaps[widest] / 2;
  return Array.from({ length: hosts }, (_, i) => middle + step * ((hosts - 1) / 2 - i));
}

function adjacency(count, edges) {
  const neighbours = Array.from({ length: count }, () => []);
  for (const [a, b] of edges) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  return neighbours;
}

function hops(neighbours, starts) {
  const distance = neighbours.map((_, node) => (starts.includes(node) ? 0 : Infinity));
  const queue = [...starts];
  for (const node of queue) {
    for (const next of neighbours[node].filter((next) => distance[next] === Infinity)) {
      distance[next] = distance[node] + 1;
      queue.push(next);
    }
  }
  return distance;
}

// Rows, each in the order of its switches' neighbours in the row below.
function inTiers(neighbours, tiers) {
  const points = [];
  for (let tier = 0; tiers.includes(tier); tier++) {
    const row = [...tiers.keys()].filter((node) => tiers[node] === tier);
    const pull = (node) => {
      const below = neighbours[node].filter((next) => tiers[next] < tier);
      return tier ? mean(below.map((next) => points[next][0])) : Math.min(...neighbours[node]);
    };
    row.sort((a, b) => pull(a) - pull(b) || 0);
    row.forEach((node, i) => (points[node] = [(i + 0.5) / row.length, -tier]));
  }
  return points;
}

// Stress majorization: distances on the screen follow distances in hops.
function byStress(neighbours) {
  const found = neighbours.map((_, node) => hops(neighbours, [node]));
  const beyond = 1 + found.flat().reduce((most, d) => (d < Infinity ? Math.max(most, d) : most), 0);
  const distances = found.map((row) => row.map((d) => Math.min(d, beyond)));
  const points = firstGuess(distances);
  const sweeps = Math.min(SWEEPS, 2e7 / points.length ** 2);
  for (let sweep = 0; sweep < sweeps; sweep++) {
    points.forEach((point, i) => {
      let [x, y, total] = [0, 0, 0];
      points.forEach((other, j) => {
        if (i === j) return;
        const [dx, dy] = [point[0] - other[0], point[1] - other[1]];
        const stretch = distances[i][j] / (Math.sqrt(dx * dx + dy * dy) || 1);
        const weight = distances[i][j] ** -2;
        x += weight * (other[0] + dx * stretch);
        y += weight * (other[1] + dy * stretch);
        total += weight;
      });
      if (total) points[i] = [x / total, y / total];
    });
  }
  return lyingFlat(points);
}

// Two axes, each between switches that are far apart. A small twist parts switches that are alike.
function firstGuess(distances) {
  const furthest = (score) => distances.reduce((best, _, node) => (score(node) > score(best) ? node : best), 0);
  const east = furthest((node) => distances[0][node]);
  const west = furthest((node) => distances[east][node]);
  const north = furthest((node) => Math.min(distances[east][node], distances[west][node]));
  const south = furthest((node) => Math.min(distances[east][node], distances[west][node], distances[north][node]));
  return distances.map((row, node) => [
    0.6 * (row[west] - row[east]) + 0.05 * Math.cos(2.4 * node),
    0.5 * (row[north] - row[south]) + 0.05 * Math.sin(2.4 * node),
  ]);
}

// Turned so that the long axis is level, with the first switch towards the left.
function lyingFlat(points) {
  const middle = [0, 1].map((axis) => mean(points.map((point) => point[axis])));
  const centred = points.map(([x, y]) => [x - middle[0], y - middle[1]]);
  const skew = mean(centred.map(([x, y]) => 2 * x * y));
  const excess = mean(centred.map(([x, y]) => x * x - y * y));
  const round = Math.hypot(skew, excess) < 0.05 * mean(centred.map(([x, y]) => x * x + y * y));
  const angle = round ? Math.atan2(centred[0][1], centred[0][0]) : Math.atan2(skew, excess) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = centred.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
  const flip = [turned[0][0] > 0 ? -1 : 1, turned[1]?.[1] > 0 ? -1 : 1];
  return turned.map(([x, y]) => [x * flip[0], y * flip[1]]);
}

// An axis with almost no spread, as across a chain of switches, stays flat.
function stretched(points) {
  const [x, y] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return (value) => (high - low < 0.3 ? 0.5 : (value - low) / (high - low));
  });
  return points.map((point) => [x(point[0]), y(point[1])]);
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
