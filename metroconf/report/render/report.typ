// The look of a PDF report. All that it says comes as data, which is never evaluated.
// pdf_press.py puts `data` and `fonts` in front of this file.
#let (ink, grey, rule, blue, wash, warn) = ("1b2430", "56606c", "d5dae0", "005a8f", "f1f6fa", "9c4300").map(rgb)
#let (small, mono) = (9pt, ("DejaVu Sans Mono", ..fonts))

// A text is a string, or spans. A span's words are in parts, between which a line may break.
#let span((parts, style, bold)) = {
  let own = parts.join(box())
  if style == "sub" { own = sub(typographic: false, size: 0.7em, own) }
  if style == "sup" { own = super(typographic: false, size: 0.7em, own) }
  if style == "code" { own = text(font: mono, size: 0.8em, own) }
  if bold { text(weight: "bold", own) } else { own }
}
#let words(it) = if type(it) == str { it } else { it.map(span).join() }
#let tag(it) = text(size: 8.5pt, fill: grey, weight: "bold", tracking: 0.02em, words(it))
// No line breaks within |D|, or between a number and its per cent sign.
#let prose(it) = {
  show regex("\|\w{1,2}\||\b[\d.]{1,8} %"): box
  it
}
#let note(it) = text(size: small, fill: grey, prose(it))

#let warning(it) = {
  let mark = circle(radius: 4.6pt, fill: warn, inset: 0pt, align(center + horizon, text(8pt, white, weight: "bold", "!")))
  block(breakable: not it.short, inset: (left: 15pt), place(dx: -15pt, dy: 0.5pt, mark) + prose(words(it.text)))
}

// Lines break between the words, and never at the hyphen of a flag.
#let code(it) = block(width: 100%, fill: wash, inset: 7pt, it.words.map(word => box(words(word))).join(text(font: mono, size: 0.8em, " ")))

#let cell(it) = if type(it) != dictionary { words(it) } else {
  let own = words(it.text)
  if "flagged" in it.looks { own = text(fill: warn, weight: "bold", own) }
  if "excluded" in it.looks { own = text(fill: grey, style: "italic", own) }
  if "headline" in it.looks { own = text(weight: "bold", own) }
  if it.link != "" { own = link(label(it.link), own) }
  if "apart" in it.looks { pad(left: 1em, own) } else { own }
}

#let rows(it) = {
  // A cell takes twice as long if it has an inset, or if its height must be found. So numbers have neither.
  set text(size: it.size * 1pt, top-edge: 1.02em, bottom-edge: -0.42em)
  set par(leading: -0.2em)
  set grid.cell(breakable: it.tall)
  let count = it.widths.len()
  // Rows that belong together are tied by an empty cell beside them.
  let ties = it.groups.filter(((_, span, short)) => span > 1 and short)
  // Typst remembers every call of a function, which is slow. A plain string needs none.
  let cells = it.cells
  for place in it.styled { cells.at(place) = cell(cells.at(place)) }
  let tied = ties.len() > 0
  if tied {
    cells = cells.enumerate().map(((i, own)) => grid.cell(x: calc.rem(i, count), y: calc.quo(i, count) + 1, own))
  }
  block(spacing: 0pt, stroke: (bottom: 0.9pt + ink), grid(
    columns: it.widths.map(width => width * it.size * 1pt) + if tied { (0pt,) },
    rows: (auto, ..it.wraps.map(wraps => if wraps { auto } else { 1.45em })),
    align: it.numeric.map(numeric => if numeric { right } else { auto }),
    inset: range(count).map(x => if it.numeric.at(x) { 0pt } else if x == 0 { (left: 0.3em, right: 0.2em) } else { (left: (0.75 + it.spare) * 1em) }),
    fill: if it.shaded.len() > 0 { (x, y) => if y - 1 in it.shaded { wash } },
    grid.header(
      grid.hline(stroke: 0.9pt + ink),
      ..it.headers.zip(it.numeric).map(((own, numeric)) => {
        grid.cell(align: bottom, pad(left: if numeric { 1em } else { 0pt }, text(weight: "bold", words(own))))
      }),
      grid.hline(stroke: 0.5pt + ink),
    ),
    ..it.groups.slice(1).map(((y, ..)) => grid.hline(y: y + 1, stroke: 0.3pt + rule)),
    ..ties.map(((y, span, _)) => grid.cell(x: count, y: y + 1, rowspan: span, breakable: false, none)),
    ..cells,
  ))
}

#let sheet(it) = block(width: 100%, above: 13pt, below: 13pt, breakable: it.grid == none or not it.grid.short, {
  if it.caption != "" { block(sticky: true, below: 5pt, text(size: 9.5pt, weight: "bold", words(it.caption))) }
  if it.grid != none { rows(it.grid) }
  if it.note != "" { block(above: 5pt, note(words(it.note))) }
})

// As large as fits into the width and the height.
#let fitted(source, width, height) = context {
  let natural = measure(image(source, width: width))
  image(source, width: width * calc.min(1, height / natural.height))
}

#let picture(it) = block(width: 100%, above: 14pt, below: 14pt, breakable: false, {
  if it.svg != "" { align(center, fitted(bytes(it.svg), 6.9 * 72pt, 620pt)) }
  block(above: 5pt, note(text(fill: ink, weight: "bold", words(it.title)) + " " + words(it.caption)))
})

// The text goes on past a tall picture, which would leave much of a page empty. One that opens a section stays there.
#let placed(it) = context {
  let own = picture(it)
  let is_tall = it.floats and measure(own, width: 498pt).height > 400pt
  if is_tall { place(bottom, float: true, clearance: 14pt, own) } else { own }
}

#let part(it) = if it.kind == "heading" {
  [#heading(level: it.level, words(it.text))#if it.anchor != "" { label(it.anchor) }]
} else if it.kind == "plain" {
  block(sticky: it.leads, par(prose(words(it.text))))
} else if it.kind == "note" {
  block(sticky: it.leads, note(words(it.text)))
} else if it.kind == "result" {
  block(text(size: 12.5pt, words(it.text)))
} else if it.kind == "warning" {
  warning(it)
} else if it.kind == "code" {
  code(it)
} else if it.kind == "equation" {
  block(width: 100%, spacing: 11pt, align(center, text(size: 12pt, words(it.text))))
} else if it.kind == "items" {
  (if it.numbered { enum } else { list })(indent: 4pt, spacing: 5pt, ..it.texts.map(words))
} else if it.kind == "facts" {
  let pairs = it.entries.map(((name, own)) => (text(fill: grey, words(name)), words(own)))
  grid(columns: (it.width * 1em + 2pt, 1fr), column-gutter: 9pt, row-gutter: 4.5pt, ..pairs.flatten())
} else if it.kind == "outcome" {
  let (edge, ground) = if it.bad { (warn, rgb("fbf3ec")) } else { (blue, wash) }
  let inset = (x: 11pt, y: 8pt)
  block(width: 100%, breakable: not it.short, fill: ground, stroke: (left: 2.5pt + edge), inset: inset, it.blocks.map(part).join())
} else if it.kind == "table" {
  sheet(it)
} else {
  placed(it)
}

#let head(it) = block(width: 100%, inset: (bottom: 9pt), stroke: (bottom: 1.6pt + blue), below: 13pt, {
  let title = {
    if it.status != "" { block(below: 6pt, tag(it.status)) }
    heading(level: 1, words(it.title))
  }
  if it.logo == "" { title } else {
    grid(columns: (1fr, auto), column-gutter: 14pt, title, fitted(it.logo, 120pt, 48pt))
  }
  let facts = it.facts.map(((name, own)) => box(inset: (right: 20pt), baseline: 100%, stack(spacing: 3pt, tag(name), words(own))))
  if facts.len() > 0 { block(above: 10pt, par(leading: 7pt, facts.join(h(0pt, weak: true)))) }
})

#set document(title: data.title, keywords: data.maker)
#set page(
  paper: "a4",
  margin: (x: 17mm, top: 16mm, bottom: 19mm),
  // The closing sentence stands in the margin, where it cannot take a page for itself.
  footer: context {
    set text(size: 8pt, fill: grey)
    let closing = if counter(page).get() == counter(page).final() { data.footer }
    grid(columns: (1fr, auto), column-gutter: 8pt, closing, counter(page).display("1 / 1", both: true))
  },
)
#set text(size: 10.5pt, fill: ink, lang: "en", top-edge: 0.78em, bottom-edge: -0.22em)
// A name must be found as it was typed, and a command be copied.
#set text(ligatures: false, hyphenate: false, overhang: false, cjk-latin-spacing: none)
#set par(leading: 0.27em, spacing: 0.7em)
#show heading: set text(weight: "regular")
#show heading.where(level: 1): set text(size: 21pt)
#show heading.where(level: 1): set block(above: 5pt)
#show heading.where(level: 2): it => block(
  width: 100%, above: 17pt, below: 8pt, sticky: true, inset: (bottom: 3pt), stroke: (bottom: 0.5pt + rule),
  text(size: 14pt, fill: blue, it.body),
)
#show heading.where(level: 3): set text(size: 10.5pt, weight: "bold")
#show heading.where(level: 3): set block(above: 11pt, below: 5pt)

#if data.documents.len() > 1 {
  tag("Chapters, newest first")
  enum(..data.documents.map(own => words(own.summary)))
  v(14pt)
}
#data.documents.map(own => head(own) + own.blocks.map(part).join()).join(pagebreak())
