// Typesets the blocks of report.json. Every string in it is shown as it is.
#let report = json("report.json")
#let (navy, amber, grey, hair) = (rgb("#10243e"), rgb("#a34e00"), rgb("#555e6b"), 0.4pt + rgb("#c3cad4"))
#let verdicts = ("met": rgb("#00694b"), "not met": rgb("#b3160f"), "unknown": amber)
#let missing = text(fill: amber, style: "italic")[not supplied]

#set document(title: report.title, keywords: (report.keyword,))
#set text(font: "DejaVu Sans", size: 8.6pt, lang: "en")
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: report.paper,
  margin: (x: 19mm, top: 21mm, bottom: 20mm),
  header: context if here().page() > 1 { text(7.5pt, grey, report.title) },
  footer: context text(7pt, grey)[
    #report.software · records #report.digest.slice(0, 16)
    #h(1fr) Page #counter(page).display("1 of 1", both: true)
  ],
)
#set heading(numbering: "1.1")
// A heading's supplement is the clause that it answers.
#show heading: it => block(width: 100%, sticky: true, above: 1.5em, below: 0.75em, {
  if it.numbering != none { counter(heading).display(it.numbering) + h(0.6em) }
  it.body
  if it.numbering != none { h(1fr) + text(7.5pt, grey, weight: "regular", it.supplement) }
})
#show heading: set text(fill: navy)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 2): set text(10.5pt)
#show heading.where(level: 3): set text(9pt)
#set figure.caption(separator: ". ")
#show figure.caption: set text(8pt, grey)
#set table(inset: (x: 4pt, y: 3.6pt), stroke: (_, _) => (bottom: hair))

#let cell(content) = {
  if content in verdicts { text(fill: verdicts.at(content), weight: "bold", content) }
  else if content == "not supplied" { missing } else { content }
}

#let show-table(block) = {
  set text(8pt)
  let widths = block.align.map(a => if a == "w" or (a == "r" and "w" not in block.align) { 1fr } else { auto })
  table(
    columns: widths,
    align: block.align.map(a => if a == "r" { right } else { left }),
    table.header(..block.titles.map(t => table.cell(fill: rgb("#e8edf3"), align: bottom, strong(t)))),
    ..block.rows.flatten().map(c => table.cell(breakable: c.len() > 400, cell(c))),
  )
}

#let show-facts(block) = table(
  columns: (auto, 34%, 1fr),
  ..block.rows.map(((clause, title, value)) => (
    text(7.5pt, grey, clause), title, if value == none { missing } else { value },
  )).flatten(),
)

// A short table is not split over two pages.
#let whole(part, body) = block(breakable: part.rows.len() > 9 or part.rows.flatten().filter(c => c != none).map(c => c.len()).sum(default: 0) > 1500, body)

#let show-figures(block) = grid(
  columns: (1.55fr,) + (1fr,) * (block.items.len() - 1),
  gutter: 5pt,
  inset: 6pt,
  fill: rgb("#e8edf3"),
  ..block.items.enumerate().map(((i, (name, value, unit, note))) => [
    #text(7.2pt, grey, name) \ #text(if i == 0 { 17pt } else { 13pt }, navy, weight: "bold", value)~#text(7.5pt, navy, unit) \ #text(7.2pt, note)
  ]),
)

#for part in report.blocks {
  if part.kind == "title" {
    text(9pt, grey, part.above)
    block(above: 0.8em, below: 1em, text(19pt, navy, weight: "bold", part.text))
  } else if part.kind == "heading" {
    heading(level: part.level, supplement: part.clause, part.text)
  } else if part.kind == "label" {
    block(above: 1.3em, sticky: true, text(10pt, navy, weight: "bold", part.text))
  } else if part.kind == "text" {
    block(sticky: part.leads, part.text)
  } else if part.kind == "warnings" {
    block(width: 100%, inset: 6pt, fill: rgb("#fff6df"), stroke: (left: 2.5pt + rgb("#e09500")), list(..part.items))
  } else if part.kind == "facts" {
    whole(part, show-facts(part))
  } else if part.kind == "table" {
    whole(part, show-table(part))
  } else if part.kind == "figures" {
    show-figures(part)
  } else if part.kind == "figure" {
    let picture = if part.photo { image(part.file, width: 100%, height: 85mm, fit: "contain") } else { image(part.file, width: 100%) }
    // The summary's figure has no caption, and shrinks to the room that its page has left.
    if part.caption != "" { figure(picture, caption: part.caption) }
    else if part.photo { picture }
    else { block(height: 100fr, width: 100%, image(part.file, width: 100%, height: 100%, fit: "contain")) }
  } else if part.kind == "signature" {
    v(1fr)
    text(7.5pt)[#part.text \ #raw(report.digest)]
    v(11mm)
    grid(columns: (2fr, 2fr, 1fr), gutter: 8mm, ..part.lines.map(l => block(width: 100%, stroke: (top: 0.5pt), inset: (top: 3pt), text(7.5pt, l))))
  } else if part.kind == "contents" {
    outline(depth: part.depth, title: text(13pt)[Contents])
  } else if part.kind == "break" {
    pagebreak(weak: true)
  }
}
