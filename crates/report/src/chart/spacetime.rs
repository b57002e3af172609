//! A space-time diagram. Time runs down the replicas' lines, with a row for each thing sent or done.
//!
//! A message takes a tenth of a millisecond where a timer takes a hundred, so rows are evenly spaced and not to scale.

use super::svg::Font::{Bold, Plain};
use super::svg::{Point, Svg, fitted, wrapped};
use super::{Colour, GREY, INK, Pen, SHADE, Stroke, colour};
use crate::conversation::{Diagram, Fate, Message, Moment, Spell};
use crate::text::{distinct, escape_markup, one_line, seconds};
use crate::{Nature, words};

/// What one diagram draws at most. A browser is slow with more.
const MOST_ROWS: usize = 2000;
const MOST_ARROWS: usize = 20_000;
const MOST_CAPTIONS: usize = 10;

const SIZE: f64 = 11.5;
const LEADING: f64 = 14.0;
const FIRST_LANE: f64 = 104.0;
const WORDS_WIDTH: f64 = 560.0;
const BLUE: Colour = colour(0);
const ORANGE: Colour = colour(1);

enum Deed<'a> {
    Sends(&'a [Message]),
    Does(&'a Moment),
}

struct Row<'a> {
    time_ms: f64,
    replica: u16,
    deed: Deed<'a>,
    lines: Vec<String>,
    y: f64,
}

struct Sheet<'a> {
    replicas: &'a [u16],
    rows: Vec<Row<'a>>,
    /// Between two replicas' lines.
    gap: f64,
    top: f64,
    bottom: f64,
}

impl<'a> Row<'a> {
    fn new(deed: Deed<'a>) -> Self {
        let (time_ms, replica, text) = match deed {
            Deed::Sends([first, ..]) => (first.sent_ms, first.from, words::joined([&first.kind, &first.words], ": ")),
            Deed::Sends([]) => unreachable!("a row has a message"),
            Deed::Does(moment) => (moment.time_ms, moment.replica, moment.text.clone()),
        };
        let room = WORDS_WIDTH * if let Deed::Does(_) = deed { 0.9 } else { 1.0 };
        Self { time_ms, replica, deed, lines: wrapped(&one_line(&format!("{replica} · {text}")), SIZE, room), y: 0.0 }
    }
}

impl Diagram {
    /// A whole SVG document.
    pub(crate) fn svg(&self, nature: &Nature) -> String {
        let (rows, is_whole) = self.rows();
        let gap = (260.0 / self.replicas.len().max(2) as f64).clamp(18.0, 80.0);
        let mut sheet = Sheet { replicas: &self.replicas, rows, gap, top: 0.0, bottom: 0.0 };
        let (mut svg, width) = (Svg::default(), sheet.words_x() + WORDS_WIDTH);
        let last_ms = sheet.rows.last().map_or(0.0, |row| row.time_ms);
        let spells: Vec<_> = self.spells.iter().filter(|spell| is_whole || spell.from_ms <= last_ms).collect();

        let title = format!("{}{}", self.title, nature.suffix());
        svg.text(&fitted(&title, 14.0, width), (4.0, 12.0), Bold(13.0, INK), "start");
        let mut captions = vec![match (is_whole, sheet.rows.is_empty()) {
            (_, true) => "No message was sent.".into(),
            (true, _) => "Time runs down, and is not to scale. A cross marks a message that was lost.".into(),
            _ => format!("Only the messages up to {} are drawn. A cross marks one that was lost.", seconds(last_ms)),
        }];
        let mut faults = distinct(spells.iter().map(|spell| format!("Shaded: {}, {}", spell.kind, spell.label)));
        let more = faults.split_off(faults.len().min(MOST_CAPTIONS)).len();
        captions.extend(faults.into_iter().chain((more > 0).then(|| format!("Shaded: {more} more faults"))));
        let mut y = 16.0;
        for line in captions.iter().flat_map(|caption| wrapped(caption, SIZE, width - 8.0)) {
            y += LEADING;
            svg.text(&line, (4.0, y), Plain(SIZE, GREY), "start");
        }

        sheet.top = y + 32.0;
        sheet.bottom = sheet.rows.iter_mut().fold(sheet.top + 14.0, |y, row| {
            row.y = y;
            y + LEADING * row.lines.len() as f64 + 5.0
        });
        spells.iter().for_each(|spell| sheet.shade(&mut svg, spell));
        sheet.lanes(&mut svg);
        (0..sheet.rows.len()).for_each(|index| sheet.row(&mut svg, index));
        let (height, label) = (sheet.bottom + 8.0, escape_markup(&one_line(&title)));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} \
             {height:.0}\" role=\"img\" aria-label=\"{label}\" font-family=\"'DejaVu Sans', Verdana, sans-serif\">\n\
             <rect width='100%' height='100%' fill='#FFFFFF'/>\n{}</svg>\n",
            svg.0
        )
    }

    /// In order, and whether that is all of them. What a replica does comes before what it then sends.
    fn rows(&self) -> (Vec<Row<'_>>, bool) {
        let (sendings, mut arrows) = (self.messages.chunk_by(Message::is_with), 0);
        let fit = sendings.clone().take(MOST_ROWS).take_while(|messages| {
            arrows += messages.len();
            arrows <= MOST_ARROWS
        });
        let sent: Vec<_> = fit.map(Deed::Sends).map(Row::new).collect();
        let end = sendings.clone().nth(sent.len()).map_or(f64::INFINITY, |messages| messages[0].sent_ms);
        let moments = self.moments.iter().take_while(|moment| moment.time_ms < end).take(MOST_ROWS);
        let mut rows: Vec<_> = moments.map(Deed::Does).map(Row::new).chain(sent).collect();
        rows.sort_by(|one, other| one.time_ms.total_cmp(&other.time_ms));
        (rows, end.is_infinite())
    }
}

impl Sheet<'_> {
    fn x(&self, replica: u16) -> f64 {
        FIRST_LANE + self.gap * self.replicas.partition_point(|&id| id < replica) as f64
    }

    fn words_x(&self) -> f64 {
        FIRST_LANE + self.gap * self.replicas.len().saturating_sub(1) as f64 + 30.0
    }

    /// Where a time lies between the rows. That of several rows lies at the first of `replica`'s, if it has one.
    fn y(&self, time_ms: f64, replica: Option<u16>) -> f64 {
        let next = self.rows.partition_point(|row| row.time_ms < time_ms);
        let own =
            self.rows[next..].iter().take_while(|row| row.time_ms == time_ms).find(|row| Some(row.replica) == replica);
        match (own, next.checked_sub(1).map(|before| &self.rows[before]), self.rows.get(next)) {
            (Some(own), ..) => own.y,
            (_, None, _) => self.top,
            (_, _, None) => self.bottom,
            (_, Some(before), Some(after)) => {
                let share = (time_ms - before.time_ms) / (after.time_ms - before.time_ms);
                before.y + (after.y - before.y - 6.0) * share.max(0.4)
            }
        }
    }

    fn shade(&self, svg: &mut Svg, spell: &Spell) {
        let [from, to] = [spell.from_ms, spell.to_ms].map(|time| self.y(time, None));
        let mut band = |left: f64, right: f64, opacity| {
            svg.area(
                &[(left, from), (right, from), (right, to.max(from + 2.0)), (left, to.max(from + 2.0))],
                SHADE,
                opacity,
            );
        };
        if spell.replicas.is_empty() {
            band(FIRST_LANE - 16.0, self.words_x() - 14.0, 0.09);
        }
        for &replica in spell.replicas.iter().filter(|replica| self.replicas.contains(replica)) {
            band(self.x(replica) - 7.0, self.x(replica) + 7.0, 0.3);
        }
    }

    fn lanes(&self, svg: &mut Svg) {
        svg.text("replica", (FIRST_LANE - 22.0, self.top - 10.0), Plain(SIZE, GREY), "end");
        for &replica in self.replicas {
            let (x, size) = (self.x(replica), if self.gap < 30.0 { 8.0 } else { 13.0 });
            svg.text(&replica.to_string(), (x, self.top - 10.0), Bold(size, INK), "middle");
            svg.line(&[(x, self.top), (x, self.bottom)], GREY, 0.8);
        }
    }

    fn row(&self, svg: &mut Svg, index: usize) {
        let Row { time_ms, replica, ref deed, ref lines, y } = self.rows[index];
        let start = (self.x(replica), y);
        svg.text(&seconds(time_ms), (FIRST_LANE - 22.0, y), Plain(SIZE, GREY), "end");
        svg.grid_line(&[start, (self.words_x() - 4.0, y)]);
        let font = match deed {
            Deed::Sends(messages) => {
                messages.iter().for_each(|message| self.arrow(svg, start, message));
                svg.dot(start, 2.2, BLUE);
                Plain(SIZE, INK)
            }
            Deed::Does(Moment { is_evidence, .. }) => {
                let (colour, (x, y), radius) = (if *is_evidence { ORANGE } else { INK }, start, 5.5);
                svg.area(&[(x - radius, y), (x, y - radius), (x + radius, y), (x, y + radius)], colour, 1.0);
                Bold(SIZE, colour)
            }
        };
        for (nth, line) in lines.iter().enumerate() {
            let indent = if nth == 0 { 0.0 } else { 18.0 };
            svg.text(line, (self.words_x() + indent, y + LEADING * nth as f64), font, "start");
        }
    }

    fn arrow(&self, svg: &mut Svg, start: Point, message: &Message) {
        let ended = message.ended_ms.filter(|_| message.fate == Fate::Delivered).map(|it| self.y(it, Some(message.to)));
        let end = (self.x(message.to), ended.unwrap_or(start.1 + 8.0).max(start.1));
        let length = (end.0 - start.0).hypot(end.1 - start.1).max(1.0);
        let (along, down) = ((end.0 - start.0) / length, (end.1 - start.1) / length);
        let short = |back: f64, aside: f64| (end.0 - along * back - down * aside, end.1 - down * back + along * aside);
        match message.fate {
            Fate::Delivered => {
                svg.line(&[start, short(5.0, 0.0)], BLUE, 1.0);
                svg.area(&[end, short(7.0, 2.6), short(7.0, -2.6)], BLUE, 1.0);
            }
            Fate::Open => svg.curve(&[start, short(9.0, 0.0)], Pen::new(GREY, Stroke::Dashed)),
            Fate::Dropped | Fate::Lost => {
                svg.curve(&[start, short(9.0, 0.0)], Pen::new(ORANGE, Stroke::Dashed));
                for aside in [3.2, -3.2] {
                    svg.line(&[short(5.8, aside), short(12.2, -aside)], ORANGE, 1.6);
                }
            }
        }
    }
}
