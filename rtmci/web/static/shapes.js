// What the participant looks at. Lengths are shares of the side of the square field.

import { cleared } from "./dom.js";

const INK = "#000000";

function outline(pen, form, radius) {
  if (form === "circle") return pen.arc(0, 0, radius, 0, 2 * Math.PI);
  const corners = form === "square" ? 4 : 10;
  for (let corner = 0; corner < corners; corner++) {
    const angle = (2 * Math.PI * (form === "square" ? corner + 0.5 : corner)) / corners;
    const reach = form === "star" && corner % 2 ? 0.45 * radius : radius;
    pen.lineTo(reach * Math.sin(angle), -reach * Math.cos(angle));
  }
}

export function drawShapes(canvas, shapes, radius) {
  const { pen, width } = cleared(canvas);
  pen.fillStyle = INK;
  for (const { form, x, y } of shapes) {
    pen.save();
    pen.translate(x * width, y * width);
    pen.beginPath();
    outline(pen, form, radius * width);
    pen.fill();
    pen.restore();
  }
}

export function drawCross(canvas) {
  const { pen, width } = cleared(canvas);
  const [middle, long, thick] = [width / 2, 0.09 * width, 0.012 * width];
  pen.fillStyle = INK;
  pen.fillRect(middle - long / 2, middle - thick / 2, long, thick);
  pen.fillRect(middle - thick / 2, middle - long / 2, thick, long);
}
