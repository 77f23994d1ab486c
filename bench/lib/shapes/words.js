// Made-up words, for keys and values that look like text.

import { scramble } from '../random.js';

/** Spells numbers as words: low numbers as short ones, and no two alike, since only an ending starts with a vowel. */
function speller(consonants, vowels, endings) {
  const syllables = [...consonants].flatMap((consonant) => [...vowels].map((vowel) => consonant + vowel));
  return (number) => {
    let word = '';
    for (let rest = number + 1; rest > 0; rest = Math.floor(rest / syllables.length)) {
      word += syllables[rest % syllables.length];
    }
    return word + endings[(scramble(number) >>> 0) % endings.length];
  };
}

export const latinWord = speller('bcdfghklmnprstvw', 'aeiou', ['', 'er', 'ing', 'al', 'ist', 'on']);

export const cyrillicWord = speller('бвгджзклмнпрстфхцчшщ', 'аеиоуыюя', ['', 'ет', 'ость', 'ение', 'ый', 'ами']);

const VOCABULARY = Array.from({ length: 1024 }, (_, index) => latinWord(index));

/** One of 1,024 words, by the low ten bits. */
export const commonWord = (bits) => VOCABULARY[bits & 1023];
