//! The harness as its users meet it: scenarios in, result folders and exit statuses out.
#![allow(clippy::unwrap_used)]

mod availability;
mod broken;
mod command;
mod emulation;
mod evidence;
mod figures;
mod files;
mod folder;
mod gray;
mod keys;
mod leaders;
mod liars;
mod machines;
mod merging;
mod networks;
mod overlays;
mod partial;
mod parts;
mod recovery;
mod reference;
mod saturation;
mod scenarios;
mod shrinking;
mod simulation;
mod steady;
mod sweeps;
mod verdicts;
mod workloads;
