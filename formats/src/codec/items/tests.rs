use fastrand::Rng;

use super::*;

type Maker = Box<dyn FnMut(&mut Rng) -> Vec<u8>>;

/// Packs the items, checks both ways of reading them, and gives the form and the size.
fn round_trip(
    packer: &mut ItemsPacker,
    all: &[Vec<u8>],
    are_keys: bool,
    is_trial: bool,
) -> (Form, usize) {
    let (mut bytes, mut bounds) = (Vec::new(), vec![0]);
    for item in all {
        bytes.extend(item);
        bounds.push(bytes.len() as u32);
    }
    bytes.extend([b'"'; SOURCE_SLACK_BYTES]);
    let (lengths, mut packed) =
        (Vec::from_iter(all.iter().map(|item| item.len() as u32)), Vec::new());
    packer.pack(Items { bytes: &bytes, bounds: &bounds, lengths: &lengths }, is_trial, &mut packed);
    let size = packed.len();
    packed.extend([0; SLACK_BYTES]);

    let stored = PackedItems::read(Reader::new(&packed), all.len(), are_keys).unwrap();
    for unpack in [PackedItems::unpack, PackedItems::unpack_inlined] {
        let (mut unpacked, mut spans) = (b"kept".to_vec(), Vec::new());
        let rest = unpack(stored.clone(), &mut unpacked, 4, &mut spans).unwrap();
        assert_eq!((rest.remaining(), &unpacked[..4]), (SLACK_BYTES, &b"kept"[..]));
        let found = spans.iter().map(|span| &unpacked[span.start as usize..][..span.len as usize]);
        assert!(found.eq(all), "{:?}", stored.form);
    }
    for (index, item) in all.iter().enumerate() {
        assert_eq!(stored.clone().get(index).unwrap(), *item, "{:?}", stored.form);
    }
    (stored.form, size)
}

/// Structs whose bytes vary little or much, cut short or followed by a tail.
fn binary(random: &mut Rng) -> impl FnMut(&mut Rng) -> Vec<u8> + use<> {
    let (most_width, base) =
        ([30, 500][random.usize(..8) / 7], [0, random.u8(..)][random.usize(..2)]);
    let masks = Vec::from_iter(
        (0..random.usize(..most_width)).map(|_| [0, 0, 0, 1, 7, 0xff][random.usize(..6)]),
    );
    let (most_cut, most_tail) = [(0, 0), (3, 0), (16, 0), (40, 0), (0, 40)][random.usize(..5)];
    let kinds = [1, 3, 16, 17, 1000][random.usize(..5)];
    move |random| {
        let mut kind = Rng::with_seed(random.u64(..kinds));
        let mut item = Vec::from_iter(masks.iter().map(|mask| base ^ kind.u8(..) & mask));
        item.truncate(item.len().saturating_sub(random.usize(..=most_cut)));
        item.extend((0..random.usize(..=most_tail)).map(|_| random.u8(..)));
        item
    }
}

/// Objects whose members have names and values of any length, and may be missing.
fn text(random: &mut Rng) -> impl FnMut(&mut Rng) -> Vec<u8> + use<> {
    const LETTERS: [&[u8]; 5] =
        [b"0123456789", b"0123456789-NA", b"ab", b"abcdefghijklmnopqrstuvwxyz ", b"\",:{}x"];
    let member = |_| {
        let name = String::from_iter((0..random.usize(..45)).map(|_| random.lowercase()));
        (name, LETTERS[random.usize(..5)], [1, 5, 18, 40][random.usize(..4)])
    };
    let members = Vec::from_iter((0..12).map(member));
    let (count, absence) = (random.usize(..12), [2, 20, 1000][random.usize(..3)]);
    move |random| {
        let mut item = Vec::new();
        for (name, letters, most) in &members[..count] {
            if random.usize(..absence) > 0 {
                item.extend(format!(",\"{name}\":\"").bytes());
                item.extend(
                    (0..random.usize(..=*most)).map(|_| letters[random.usize(..letters.len())]),
                );
                item.push(b'"');
            }
        }
        item
    }
}

#[test]
fn any_items_come_back_together_and_alone_while_their_kind_changes() {
    let mut forms = [0; 3];
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let are_keys = random.usize(..3) == 0;
        let mut packer = ItemsPacker::new(are_keys);
        let mut kinds: [Maker; 4] = [
            Box::new(binary(random)),
            Box::new(text(random)),
            Box::new(binary(random)),
            Box::new(text(random)),
        ];
        let mut kind = random.usize(..4);
        for block in 0..8 {
            let is_trial = block == 0 || random.usize(..4) == 0;
            kind = if random.usize(..4) == 0 { random.usize(..4) } else { kind };
            let mut all = Vec::from_iter((0..random.usize(..70)).map(|_| kinds[kind](random)));
            if are_keys {
                all.sort();
            }
            forms[round_trip(&mut packer, &all, are_keys, is_trial).0 as usize] += 1;
        }
    }
    assert!(forms.iter().all(|&blocks| blocks > 300), "{forms:?}");
}

#[test]
fn each_kind_of_item_gets_the_form_that_suits_it() {
    type Make = fn(&mut Rng) -> Vec<u8>;
    let noise: Make = |random| (0..random.usize(20..60)).map(|_| random.u8(..)).collect();
    let readings: Make = |random| {
        let (time, level) = (1_700_000_000 + random.u64(..4000), random.u32(..1000));
        let unit = ["kWh", "litres", "m"][random.usize(..3)].as_bytes();
        [&time.to_le_bytes()[..], &level.to_le_bytes(), &[0; 4], unit].concat()
    };
    let orders: Make = |random| {
        let (id, price, note) =
            (random.u32(..), random.u16(..), ["null", "\"\"", "\"gift\""][random.usize(..3)]);
        format!(r#"{{"order_id":{id},"status":"shipped","price":{price}.99,"note":{note}}}"#).into()
    };
    let log_lines: Make = |random| {
        let (host, second, item) = (random.u8(..), random.u8(10..60), random.u16(..));
        format!(
            r#"10.0.0.{host} - - [01/May/2024:12:00:{second}] "GET /items/{item} HTTP/1.1" 200"#
        )
        .into()
    };
    for (make, expected, most_percent) in [
        (noise, Form::Plain, 105),
        (readings, Form::Lanes, 25),
        (orders, Form::Fields, 25),
        (log_lines, Form::Fields, 20),
    ] {
        let (mut random, mut packer) = (Rng::with_seed(1), ItemsPacker::new(false));
        for block in 0..3 {
            let all = Vec::from_iter((0..150).map(|_| make(&mut random)));
            let (form, size) = round_trip(&mut packer, &all, false, block == 0);
            let percent = 100 * size / all.concat().len();
            assert!(
                form == expected && percent <= most_percent,
                "{form:?}, {percent} % for {expected:?}"
            );
        }
    }
}

#[test]
fn a_template_is_learnt_again_when_the_items_change() {
    let (mut random, mut packer) = (Rng::with_seed(1), ItemsPacker::new(false));
    let mut size_with = |name: &str, is_trial| {
        let item = |_| format!("{name}={};and_the_same_for_all", random.u16(..)).into_bytes();
        round_trip(&mut packer, &Vec::from_iter((0..100).map(item)), false, is_trial).1
    };
    let first = size_with("temperature_in_the_morning", true);
    let later = Vec::from_iter((0..4).map(|_| size_with("air_pressure_in_the_evening", false)));
    assert!(later[0] > 3 * first && later[3] < first + first / 4, "{first}, then {later:?}");
}
